"""What the words of a heading say: the sex, the year, the measure and the unit."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Literal

from .ages import SHORTER_THAN_A_YEAR, plain
from .legends import legend_entries

# What a file's figures run by: ages for mortality, terms for a curve, and either for other rates.
Axis = Literal["age", "term", "age or year"]


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


SEXES = {
    "male": _words(
        r"males?|men|^man$|boys|mae?nn(?:er|lich\w*)?|hommes?|masculin[oe]?|hombres?|varon(?:es)?|mannen|maschi"
        r"|uomini|homens|menn|mænd|miehet|mezczyzni|muzi|mle|mltper|mltcoh|ferfi(?:ak)?|barbati|erkek|мужчины|男"
    ),
    "female": _words(
        r"females?|wom[ae]n|girls|frau(?:en)?|weiblich\w*|femmes?|feminin[oe]?|femenin[oa]|mujer(?:es)?"
        r"|vrouwen|femmine|donne|mulheres|kvinnor|kvinner|kvinder|naiset|kobiety|zeny|fmle|fltper|fltcoh"
        r"|femei|kadın|женщины|女"
    ),
    "total": _words(
        r"both[ _]sexes|total population|all persons|unisex|beide geschlechter|deux sexes|ambos (?:los )?sexos"
        r"|btsx|bltper|bltcoh|totaal mannen en vrouwen|maschi e femmine|ambos os sexos|begge kjønn"
        r"|beide geslachten|bada konen|begge køn|molemmat sukupuolet|obie płci|оба пола|男女(?:合?[計计])"
    ),
}
# As a legend shortens them. M is a man, unless the other code is.
SHORT_SEXES = {"male": r"masc|mannl|mann?|mezcz?|hom|h", "female": r"fem|weibl|vrouw|kob|muj|[fwk]"}
# These may as well mean all regions or all causes, so they count only where no sex is named.
TOTAL = re.compile(r"(?:[qplm]x[ _])?(?:tota+le?|both|all|persons|insgesamt|gesamt|zusammen|ensemble)(?:[ _][qplm]x)?")
SUMMARY = _words(r"(?:\w+ )?tota+le?s?|_t|sum|summe|somme|insgesamt|gesamt|zusammen|ensemble|all|todas|unk(?:nown)?")
SEX_HEADER = _words(r"sexe?|sexo|gender|geschlecht|geslacht|sesso|kon|kjønn|køn|płec|pohlavi|sukupuoli|性[別别]")
AGE_HEADER = _words(
    r"ages?|\w*alter|altersjahre?|edad(?:es)?|leeftijd|eta|idades?|wiek|vek|alder|ika|agegroup|年[齢龄齡]|возраст"
)
TERM = r"terms?|maturit(?:y|ies|es?)|tenors?|(?:rest)?laufzeit(?:en)?|echeances?|plazos?|looptijd|scadenza"
POLICY_YEAR = (
    r"(?:policy|pol|contract|service) ?(?:years?|yr|duration|age)|age of (?:the )?(?:policy|contract)"
    r"|years? (?:of service|in force|since \w+)|(?:vertrags|versicherungs|policen|dienst)(?:jahre?|dauer|alter)"
)
YEARS_ELAPSED = r"(?:projection )?years?|yrs?|t|time|dur(?:ations?|\.)?|duree|dauer|jahre?|annees?|anos?|jaar"
IN_YEARS = r"(?:(?:time|term|years) to |residual |remaining )?(?:{})(?: [a-z])?(?:,? [(\[]?(?:[ie]n )?{}[)\]]?)?"
YEAR_UNIT = r"(?:years?|y|yrs?|jahren?|jahre|annees|ans|anos|jaren)"
PART_OF_A_YEAR = _words(
    r"(?:day|week|month|mth|quarter|half-? ?year|jour|semaine|trimestre|dia)s?|\w*(?:monat|quartal|halbjahr)(?:en?)?"
    r"|tagen?|wochen?|mois|mes(?:es|i)?|maand(?:en)?"
)
COUNTER_HEADER = re.compile(r"#|n[or]?\.?|id|row|index|zeile|t|durations?|dauer|term|(?:policy )?years?|months?")
NOT_IN_YEARS = re.compile(r"\w+[ _]\(?(?:[ie]n[ _])?(?:months|weeks|days|monaten?|wochen|tagen?|mois|meses)\)?")
VALUE_HEADER = re.compile(r"(?:obs_|fact)?value(?:numeric)?|numeric|valeur|valor|wert|waarde|total")

YEAR = re.compile(r"(?<![\d.,])(1[5-9]\d\d|2[0-4]\d\d)(?:-\d\d-\d\d| ?[-/_] ?(\d{4}|\d\d))?(?!\d|[.,]0*[1-9])")
NOT_THE_TABLES_YEAR = re.compile(
    r"(?:last modified|updated|published|publiee?s? |publicad|veroffentlicht|released?|stand:|source|quelle|©).*"
)
PROJECTED = re.compile(r"proj[ei]|proyec|forecast|progn|voraus|base|basis")

SYMBOL = re.compile(r"(?<![A-Za-z])(n|N(?=[QP]))?_?([A-Za-zµμ])(?:_| ?\( ?)?([xyXY])[mfw]?(?![A-Za-z])(\)? ?\+ ?\d)?")
UNCERTAINTY = _words(
    r"margin|marge|error|erreur|confidence|variance|\w*fehler|[ul]cl|(?:low|upp)er(?=$|[ _](?:ci|limit|bound|9))"
    r"|(?<=x[ _])(?:ci|s[de])|(?:ci|s[de]|var)(?=[ _(]+[qpl]x)|[ms]\.e\.|deviation|(?:2\.|97\.|9)5th percentile"
)
SUMMED_OR_DISCOUNTED = _words(
    r"a?[ck]umul(?:at|ie|ad|e)\w*|discounted|diskontiert\w*|abgezinst\w*|actualises|descontados"
)
BY_BIRTH = _words(
    r"years? of birth|birth[ _]?years?|by (?:birth )?cohort|geburtsjahr\w*|jahrgang\w*|naissance|nacimiento"
)
# Narrower than BY_BIRTH, which only raises a doubt: a title may speak of life expectancy "à la naissance".
KINDS_OF_YEAR = {
    "birth": _words(
        r"years? of birth|birth ?years?|(?:by|birth) cohorts?|^cohorts?(?: \d+)?$|cohort 1x1|^born(?: in)?(?: \d+)?$"
        r"|geburtsjahr\w*|jahrgang\w*|annees? de naissance|anos? de nacimiento|geboortejaar|anno di nascita"
    ),
    "calendar": _words(
        r"calendar ?years?|period (?:life tables?|1x1)|kalenderjahr\w*|kalenderjaar|periodentafel\w*|annees? civiles?"
    ),
}
KINDS_OF_CURVE = {
    "spot": _words(r"spot\w*|zeros?|kassa\w*|nullkupon\w*"),
    "forward": _words(r"forwards?|fwd|termin(?:zins|satz)\w*|taux a terme"),
    "discount_factors": _words(
        r"(?:discount|disc\.?) ?factors?|^(?:discount|df|[vp] ?\(?(?:0, ?)?t?\)?)$|prices?|deflators?"
        r"|(?:diskont|abzins)\w*faktor\w*|facteurs? d'actualisation|factor(?:es)? de descuento"
    ),
    "par": _words(r"par (?:yields?|rates?|curve)|^par$|swaps?|swap(?:satz|rate)\w*|yields? to maturity|ytm"),
    "continuous": _words(r"continuous\w*|instantaneous|stetig\w*|force of interest|semi-? ?annual\w*"),
}
INTEREST = _words(r"interest|yields?|curves?|discount\w*|rfr|\w*zins\w*|rendite\w*|interets?")
PHRASES = {
    "other": _words(
        r"expectan\w+|expectations?|\w*erwartung|esperance|esperanza|speranza|\w*verwachting|lifexp|\w*pylived"
        r"|person.years|years lived|\w*durchleb\w+|verlebte|uberlebenszeit|annees vecues|anos vividos"
        r"|stationa\w+|estacionaria|por vivir|exposures?|force of mortality"
    ),
    "qx": _words(
        r"(?:probabilit\w+|prob\.?|chance|risk) of (?:dying|death)|(?:death|mortality)[ _]prob\w*|prob ?death"
        r"|sterbe-? ?wahrscheinlichkeit\w*|quotients?|probabilites? de (?:deces|mourir)|riesgo de muerte"
        r"|probabilidad(?:es)? de (?:muerte|morir|fallec\w+)|sterftekans\w*|probabilita di morte"
        r"|probabilidades? de morte|dodsrisk\w*|dødssan\w+|kuolemanvaara|prawdopodobienstwo zgonu"
    ),
    "px": _words(
        r"probabilit\w+ of surviv\w+|survival[ _]prob\w*|prob ?surv|ue?berlebens-? ?wahrscheinlichkeit\w*"
        r"|probabilites? de survie|probabilidad(?:es)? de s\w+viv\w+|overlevingskans\w*"
    ),
    "lx": _words(
        r"survivors|surviving|alive|number living|number of lives|living|(?:ue?ber)?lebenden?|survivants|survie"
        r"|supervivientes|sobrevivientes|levenden|sopravviventi|sobreviventes|kvarlevande|(?:over)?levende"
    ),
    "mx": _words(r"central(?:e)? (?:\w+ )?(?:rates?|de mortali\w+)|death rate \(mx\)"),
    "improvement": _words(r"improvements?|\w*trends?|projection scale|amelioration|mejora|\w*verbesserung"),
    "dx": _words(r"dying|deaths(?! per)|gestorbenen?|sterbefalle|deces|defunciones|overledenen|decessi"),
}
POWER = r"1(?:[ ,.']{0,2}0){2,6}"
PER = re.compile(
    rf"(?:(?<![a-z])(?:per|pro|je|pour|por|par|auf|cada)[ _]?|[x×*/·] ?)({POWER})(?!\d)"
    rf"|(?<![\d.,])({POWER})[ _]?[x×*·]?[ _]?[qpm]"
    # In any language, a thousand or more close behind a rate's symbol is its unit.
    rf"|(?<![a-z])[qm][_(]?[xy]\D{{1,8}}(?=1(?:\D{{0,2}}0){{3}})({POWER})(?!\d)"
)
EXPONENT = re.compile(r"(?<!\d)10(?:(?:\^|\*\*)-?([2-6])|⁻?([²³⁴⁵⁶]))")
OTHER_PERIOD = re.compile(
    r"(?<![\w.,])(?:[2-9]|[1-9]\d)_?[qp]_?\(?x|(?:within|next|innerhalb von|dans les) (?:[2-9]|[1-9]\d|five|ten) "
    r"|(?<![\w.,])(?:5|10|five|ten)-year (?:prob|risk|surviv|death)|monthly|quarterly|monatlich|mensu[ae]l"
    r"|(?:and|to|und|bis|et|y|a) (?:age )?x ?\+ ?(?:[2-9]|[1-9]\d)"
    r"|(?<![a-z])(?:in|over|en|sur|a|dentro de) (?:[2-9]|[1-9]\d) (?:years|jahren|ans|anos)"
)
PER_WORDS = {
    100_000: re.compile(r"per hundred thousand|pour cent mille|por cien mil"),
    1_000: re.compile(
        r"‰|(?<![\w/])[0o]/(?:00|oo)(?!\w)|(?<![a-z])(?:v\. ?t\.|(?:pro|per|pour|por|par|je|cada|vom)[ _]?"
        r"(?:mill?(?:ea?)?|thousand|tausend)(?![a-z]))"
    ),
    100: re.compile(
        r"(?<!\d)(?<!\d )(?:%|(?<![a-z])(?:per ?cent(?:age|o)?|pct|pro[zcs]ent|pour ?cent|por ciento)(?![a-z]))"
    ),
}


def _parted(text: str) -> str:
    """MaleQx and qxPer1000 as words."""
    return re.sub(r"(?:(?<=[a-z]{3})|(?<=[QqLlm]x))(?=[A-Z][a-z])", " ", text)


@lru_cache(maxsize=2**14)
def sexes_in(text: str) -> frozenset[str]:
    sexes = _sexes_named(text)
    return frozenset() if sexes and sex_legend(text) else sexes


def sex_legend(text: str) -> dict[str, str | None]:
    """By code, the sex that a legend gives it, or None where its word is not known. Empty for any other text."""
    entries, legend = legend_entries(text), dict[str, str | None]()
    for code, words in entries.items():
        first = words.split()[0].rstrip(".")
        sexes = _sexes_named(words) or {sex for sex, short in SHORT_SEXES.items() if re.fullmatch(short, first)}
        legend[code] = next(iter(sexes)) if len(sexes) == 1 else "total" if is_total(words) else None
    named = set(legend.values()) & {"male", "female"}
    for code in (code for code, words in entries.items() if words.rstrip(".") == "m" and len(named) == 1):
        legend[code] = "female" if "male" in named else "male"
    # "Table 1 - Males, 5-year groups" has the form of one too.
    is_legend = sum(map(bool, legend.values())) > 1 or "=" in text or SEX_HEADER.search(plain(text))
    return legend if named and is_legend else {}


def _sexes_named(text: str) -> frozenset[str]:
    words = plain(_parted(text))
    if SEXES["total"].search(words):
        return frozenset({"total"})
    return frozenset(sex for sex, pattern in SEXES.items() if pattern.search(words))


@lru_cache(maxsize=2**14)
def is_total(text: str) -> bool:
    return bool(TOTAL.fullmatch(NOT_THE_TABLES_YEAR.sub("", plain(text)).rstrip(", ").rpartition(", ")[2]))


def spell_sexes(texts: Iterable[str], header: str = "") -> dict[str, str]:
    """Sexes that texts give by a code of the header's legend, or by a letter, as in qx_m.

    M is a man beside F, W or K, and a woman beside H.
    """
    texts, legend = list(texts), sex_legend(header)
    if len(named := sexes_in(header) - {"total"}) == 1 and len(header.split()) == 1 and set(texts) <= {"0", "1"}:
        legend = {"1": min(named), "0": min({"male", "female"} - named)}  # an indicator, such as "female"
    if by_legend := {text: sex for text in texts if (sex := legend.get(plain(text)))}:
        return {text: "both sexes" if sex == "total" else sex for text, sex in by_legend.items()}
    found = {text: re.fullmatch(r"(?:.*[ _(]|[ql]x)?([mfwhvkt])\)?", plain(text)) for text in texts}
    letters = {text: match[1] for text, match in found.items() if match}
    seen = set(letters.values())
    if len(seen - {"t"}) < 2 and not (SEX_HEADER.search(plain(header)) and plain(header) != "sexo"):
        return {}
    male = "h" if "h" in seen else "m"
    # V is a Spanish man (varón) and a Dutch woman (vrouw).
    if "v" in seen and plain(header) != "geslacht":
        if plain(header) != "sexo":
            return {}
        male = "v"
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


def own_years_in(text: str) -> frozenset[str]:
    """Without those of a remark, as in "2029-2031, provisional at the end of 2032"."""
    years = years_in(text)
    for clause in re.finditer(r"[,;(]\s*(?=[^\W\d])", text) if len(years) > 1 else ():
        if first := years_in(text[: clause.start()]):
            return years if PROJECTED.search(plain(text)) else first
    return years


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
    words = plain(text := _parted(text))
    if is_uncertainty(text) or SUMMED_OR_DISCOUNTED.search(words):
        return frozenset({"other"})
    if PHRASES["improvement"].fullmatch(re.sub(r"\b(?:q_?[xy]|of|rates?|factors?)\b|[_()]", "", words).strip()):
        return frozenset({"improvement"})
    text = re.sub(r"(?:^|(?<==)) ?\(?1 ?[-−–] ?([qp])", lambda rest: " p" if rest[1] == "q" else " q", text).strip()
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
    words = plain(EXPONENT.sub(lambda power: f"per {10 ** int(plain(power[1] or power[2]))} ", _parted(text)))
    if found := PER.search(words):
        return frozenset({re.sub(r"\D", "", found[found.lastindex or 0])})
    return frozenset([str(per) for per, pattern in PER_WORDS.items() if pattern.search(words)][:1])


@lru_cache(maxsize=2**14)
def is_age_header(text: str) -> bool:
    words = plain(text)
    if re.fullmatch(r"[(\[]?[xy][)\]]?", words):
        return True
    return len(words) < 60 and bool(AGE_HEADER.search(words)) and not measures_in(text)


def _spaced(text: str) -> str:
    return plain(_parted(text).replace("_", " "))


def is_header_of(text: str, *patterns: str) -> bool:
    """Whether it is one of TERM, POLICY_YEAR or YEARS_ELAPSED, with or without a unit."""
    return bool(re.fullmatch(IN_YEARS.format("|".join(patterns), YEAR_UNIT), _spaced(text)))


def is_duration_header(text: str) -> bool:
    return is_header_of(text, TERM, POLICY_YEAR, YEARS_ELAPSED)


def is_axis_header(axis: Axis, text: str) -> bool:
    return (axis != "term" and is_age_header(text)) or (axis != "age" and is_duration_header(text))


def names_part_of_a_year(text: str) -> bool:
    return bool(PART_OF_A_YEAR.search(_spaced(text)))


def kinds_in(kinds: Mapping[str, re.Pattern[str]], text: str) -> frozenset[str]:
    return frozenset(kind for kind, pattern in kinds.items() if pattern.search(_spaced(text)))


def is_no_age(text: str) -> bool:
    """Whether a cell among the ages is a header, or labels a sum or a part of the first year."""
    words = plain(text)
    return bool(SUMMARY.match(words) or SHORTER_THAN_A_YEAR.search(words)) or (
        is_age_header(text) and not re.search(r"\d", text)
    )


def names_other_period(text: str) -> bool:
    """Other than one year, as 5qx does."""
    return bool(OTHER_PERIOD.search(plain(text)))


def names_shorter_period(text: str) -> bool:
    return bool(re.search(r"(?<![a-z])(?:monthly|quarterly|monatlich|mensu[ae]l|per (?:month|quarter))", _spaced(text)))


def names_interest(text: str) -> bool:
    return bool(INTEREST.search(_spaced(text)))


def names_birth_years(text: str) -> bool:
    return bool(BY_BIRTH.search(plain(text)))


def symbol_offset(text: str) -> int:
    """The 2 of qx+2."""
    symbol = SYMBOL.search(text)
    return int(symbol[4][-1]) if symbol and symbol[4] and symbol[2] == "q" else 0


def symbol_year(text: str) -> int | None:
    """The 1999 of qx(1999). A year in a table's name may be that of its publication."""
    found = re.search(r"(?<![a-z])q_?[xy]? ?\((\d{4})\)", plain(text))
    return int(found[1]) if found else None


def is_value_header(labels: Sequence[str]) -> bool:
    return any(VALUE_HEADER.fullmatch(plain(label)) for label in labels)
