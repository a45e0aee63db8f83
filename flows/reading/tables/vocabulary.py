"""What the words of a heading say: the sex, the year, the measure and the unit."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from tarifwerk.flows.reading.ages import SHORTER_THAN_A_YEAR, plain


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


SEXES = {
    "male": _words(
        r"males?|men|^man$|boys|mae?nn(?:er|lich\w*)?|hommes?|masculin[oe]?|hombres?|varon(?:es)?|mannen|maschi"
        r"|uomini|homens|mle|mltper|mltcoh"
    ),
    "female": _words(
        r"females?|wom[ae]n|girls|frau(?:en)?|weiblich\w*|femmes?|feminin[oe]?|femenin[oa]|mujer(?:es)?"
        r"|vrouwen|femmine|donne|mulheres|fmle|fltper|fltcoh"
    ),
    "total": _words(
        r"both[ _]sexes|total population|all persons|unisex|beide geschlechter|deux sexes|ambos (?:los )?sexos"
        r"|btsx|bltper|bltcoh|totaal mannen en vrouwen"
    ),
}
# These may as well mean all regions or all causes, so they count only where no sex is named.
TOTAL = re.compile(r"(?:[qplm]x[ _])?(?:tota+le?|both|all|persons|insgesamt|gesamt|zusammen|ensemble)(?:[ _][qplm]x)?")
SUMMARY = _words(r"(?:\w+ )?tota+le?s?|_t|sum|summe|somme|insgesamt|gesamt|zusammen|ensemble|all|todas|unk(?:nown)?")
SEX_HEADER = _words(r"sexe?|sexo|gender|geschlecht|geslacht|sesso")
AGE_HEADER = _words(r"ages?|\w*alter|altersjahre?|edad(?:es)?|leeftijd|eta|idade|wiek|alder|ika|agegroup")
COUNTER_HEADER = re.compile(r"#|n[or]?\.?|id|row|index|zeile|t|durations?|dauer|term|(?:policy )?years?|months?")
VALUE_HEADER = re.compile(r"(?:obs_|fact)?value(?:numeric)?|numeric|valeur|valor|wert|waarde|total")

YEAR = re.compile(r"(?<![\d.,])(1[5-9]\d\d|2[0-4]\d\d)(?:-\d\d-\d\d| ?[-/_] ?(\d{4}|\d\d))?(?!\d|[.,]0*[1-9])")
NOT_THE_TABLES_YEAR = re.compile(r"(?:last modified|updated|published|released?|stand:|source|quelle|©).*")

SYMBOL = re.compile(r"(?<![A-Za-z])(n|N(?=[QP]))?_?([A-Za-zµμ])(?:_| ?\()?([xyXY])[mfw]?(?![A-Za-z])(\)? ?\+ ?\d)?")
UNCERTAINTY = _words(
    r"margin|marge|error|erreur|confidence|variance|\w*fehler|[ul]cl|(?:low|upp)er(?=$|[ _](?:ci|limit|bound|9))"
    r"|(?<=x[ _])(?:ci|se)|(?:ci|se)(?=[ _(]+[qpl]x)"
)
PHRASES = {
    "other": _words(
        r"expectan\w+|expectation|\w*erwartung|esperance|esperanza|speranza|\w*verwachting|lifexp|\w*pylived"
        r"|person.years|years lived|\w*durchleb\w+|verlebte|uberlebenszeit|annees vecues|anos vividos"
        r"|stationa\w+|estacionaria|por vivir|exposures?|force of mortality"
    ),
    "qx": _words(
        r"(?:probabilit\w+|prob\.?|chance|risk) of (?:dying|death)|(?:death|mortality)[ _]prob\w*|probdeath"
        r"|sterbe-? ?wahrscheinlichkeit\w*|quotients?|probabilites? de (?:deces|mourir)|riesgo de muerte"
        r"|probabilidad(?:es)? de (?:muerte|morir|fallec\w+)|sterftekans\w*|probabilita di morte"
    ),
    "px": _words(
        r"probabilit\w+ of surviv\w+|survival[ _]prob\w*|probsurv|ue?berlebens-? ?wahrscheinlichkeit\w*"
        r"|probabilites? de survie|probabilidad(?:es)? de s\w+viv\w+|overlevingskans\w*"
    ),
    "lx": _words(
        r"survivors|surviving|alive|number living|number of lives|living|(?:ue?ber)?lebenden?|survivants|survie"
        r"|supervivientes|sobrevivientes|levenden|sopravviventi"
    ),
    "mx": _words(r"central(?:e)? (?:\w+ )?(?:rates?|de mortali\w+)|death rate \(mx\)"),
    "improvement": _words(r"improvements?|\w*trends?|projection scale|amelioration|mejora|\w*verbesserung"),
    "dx": _words(r"dying|deaths(?! per)|gestorbenen?|sterbefalle|deces|defunciones|overledenen|decessi"),
}
PER = re.compile(
    r"(?:(?<![a-z])(?:per|pro|je|pour|por|par|auf|cada)[ _]?|[x×*/] ?)(1(?:[ ,.']{0,2}0){2,6})(?!\d)"
    r"|(?<![\d.,])(1(?:[ ,.']{0,2}0){2,6})[ _]?[x×*·]?[ _]?[qpm]"
)
PER_WORDS = {
    100_000: re.compile(r"per hundred thousand|pour cent mille|por cien mil"),
    1_000: re.compile(r"‰|(?<![a-z])(?:pro|per|pour|por)[ _]?(?:mille|mil|thousand|tausend)(?![a-z])"),
    100: re.compile(r"(?<!\d)(?<!\d )(?:%|(?<![a-z])(?:per ?cent|prozent|pour ?cent|por ciento)(?![a-z]))"),
}


@lru_cache(maxsize=2**14)
def sexes_in(text: str) -> frozenset[str]:
    words = plain(text)
    if SEXES["total"].search(words):
        return frozenset({"total"})
    return frozenset(sex for sex, pattern in SEXES.items() if pattern.search(words))


@lru_cache(maxsize=2**14)
def is_total(text: str) -> bool:
    return bool(TOTAL.fullmatch(plain(text).rpartition(", ")[2]))


def spell_sexes(texts: Iterable[str], header: str = "") -> dict[str, str]:
    """Sexes that texts give by a letter, as in qx_m. M is a man beside F or W, and a woman beside H."""
    found = {text: re.fullmatch(r"(?:.*[ _(]|[ql]x)?([mfwhvt])\)?", plain(text)) for text in texts}
    letters = {text: match[1] for text, match in found.items() if match}
    seen = set(letters.values())
    if len(seen - {"t"}) < 2 and not (SEX_HEADER.search(plain(header)) and plain(header) != "sexo"):
        return {}
    male = "h" if "h" in seen else "m"
    return {text: {male: "male", "t": "both sexes"}.get(letter, "female") for text, letter in letters.items()}


@lru_cache(maxsize=2**14)
def years_in(text: str) -> frozenset[str]:
    """Years as "2019", and periods as "2017-2019"."""
    years = set()
    for first, last in YEAR.findall(NOT_THE_TABLES_YEAR.sub("", plain(text))):
        end = int(first[: 4 - len(last)] + last)
        end += 100 * (end < int(first) and len(last) == 2 and first[2] == "9")
        years.add(f"{first}-{end}" if end > int(first) else first)
    return frozenset(years)


def _symbol_measure(symbol: re.Match[str]) -> str | None:
    prefix, letter, age, offset = symbol.groups()
    # MX, CY and TX are more often places than measures.
    if offset or (age.isupper() and letter + age not in ("QX", "QY", "PX", "LX")):
        return None
    if letter in "qpldmQP" or (prefix and letter == "M"):
        return f"{letter.lower()}x"
    return {"L": "Lx", **dict.fromkeys("TeEaADMNCSRµμ", "other")}.get(letter)


@lru_cache(maxsize=2**14)
def is_uncertainty(text: str) -> bool:
    return bool(UNCERTAINTY.search(plain(text)))


@lru_cache(maxsize=2**14)
def measures_in(text: str) -> frozenset[str]:
    """The book's measures, "Lx", "improvement" or "other". "Death rate" names none: it may be qx or mx."""
    words = plain(text)
    if is_uncertainty(text):
        return frozenset({"other"})
    symbols = {measure for symbol in SYMBOL.finditer(text) if (measure := _symbol_measure(symbol))}
    if bare := re.fullmatch(r"(?:10+ ?)?([qQ]|[pld](?=$|_))(?:[ _(\d].*)?", text):
        symbols.add(f"{bare[1].lower()}x")
    if certain := symbols - {"Lx", "other"}:
        return frozenset(certain)
    phrase = next((measure for measure, pattern in PHRASES.items() if pattern.search(words)), None)
    return frozenset({phrase} if phrase else symbols)


def symbol_age(text: str) -> str | None:
    """The x or y of a symbol. In German usage qy is a woman's rate, and the qx beside it a man's."""
    symbol = SYMBOL.search(text)
    return symbol[3].lower() if symbol and _symbol_measure(symbol) else None


@lru_cache(maxsize=2**14)
def units_in(text: str) -> frozenset[str]:
    words = plain(text)
    if found := PER.search(words):
        return frozenset({re.sub(r"\D", "", found[1] or found[2])})
    return frozenset([str(per) for per, pattern in PER_WORDS.items() if pattern.search(words)][:1])


@lru_cache(maxsize=2**14)
def is_age_header(text: str) -> bool:
    words = plain(text)
    if re.fullmatch(r"[(\[]?[xy][)\]]?", words):
        return True
    return len(words) < 60 and bool(AGE_HEADER.search(words)) and not measures_in(text)


def is_no_age(text: str) -> bool:
    """Whether a cell among the ages is a header, or labels a sum or a part of the first year."""
    words = plain(text)
    return bool(SUMMARY.match(words) or SHORTER_THAN_A_YEAR.search(words)) or (
        is_age_header(text) and not re.search(r"\d", text)
    )


def is_value_header(labels: Sequence[str]) -> bool:
    return any(VALUE_HEADER.fullmatch(plain(label)) for label in labels)
