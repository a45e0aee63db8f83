"""What the words of a list mean: its headings, their periods, and ways of paying."""

import re
from collections.abc import Sequence
from itertools import groupby

from tarifwerk.config.errors import BadInput

from ..tables.ages import plain

LIVES = {
    "x": "x husband husbands mann mannes ehemann ehemannes",
    "y": "y wife wifes spouse spouses partner frau ehefrau ehegatte ehegatten ehegattin ehepartner ehepartners",
}
# Spelt without spaces, the life and filler words.
OF_A_LIFE = {
    "age": "age entryage ageentry alter eintrittsalter",
    "birth": "birth born dob birthdate birthday geb geburt geboren geburtsdatum geburtstag",
    "death": "death died dod dead deceased deathdate gest tod gestorben verstorben todesdatum sterbedatum todestag",
}
OF_A_ROW = {
    "member": "member id number no nr memberid memberno membernumber policy policyno policynumber couple "
    "nummer mitglied mitgliedsnummer mitgliedsnr mitglnr",
    "plan": "plan product tarif",
    "entry": "entry entered joined joining entrydate eintritt eintrittsdatum beitritt",
    "exit": "exit left leaving lapse lapsed withdrawn withdrawal exitdate resigned cancelled "
    "austritt austrittsdatum ausgetreten ausgeschieden",
    "amount": "amount pension benefit suminsured sumassured betrag rente witwenrente versicherungssumme",
    "payment": "payment paying pays waypaying paymentmethod zahlweise zahlungsweise zahlungsart",
    "single_premium": "singlepremium singlepremiums chargedsinglepremium einmalbeitrag einmalpramie",
    "instalment": "instalment instalments installment installments chargedinstalment",
    "annual_contribution": "annualcontribution yearlycontribution annualpremium jahresbeitrag",
    "interest": "interest zins",
    "count": "count policycount membercount headcount anzahl",
    "frequency": "frequency paymentfrequency premiumfrequency",
    "timing": "timing",
}
# Read only where no other column has that meaning, since a list often has these beside it.
SECOND_CHOICE = {
    "member": "policyid pointid",
    "entry": "issue issueyear entryyear yearentry eintrittsjahr",
    "age_x": "issueage ageissue",
}
FILLER = {"of", "date", "the", "at", "on", "s", "datum", "des", "der", "am"}
BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
PAYMENTS = {
    "single_premium": "single singlepremium singlepayment lumpsum once einmal einmalig einmalbeitrag",
    "instalment": "instalment instalments installment installments contribution contributions regular laufend raten",
}
# By how many of them make a year. German puts the last form in front of a noun.
PERIODS = {
    1: "yearly|annual(?:ly)?|(?:per|a) (?:year|annum)|p a|jahrlich(?:e[rn]?)?|jahrl|(?:pro|per|je|im) jahr|jahres",
    2: "half ?yearly|semi ?annual(?:ly)?|halbjahrlich(?:e[rn]?)?|(?:pro|per|je|im) halbjahr|halbjahres",
    4: "quarterly|(?:per|a) quarter|vierteljahrlich(?:e[rn]?)?|(?:pro|per|je|im) quartal|vierteljahres|quartals",
    12: "monthly|(?:per|a) (?:month|monat)|p m|monatlich(?:e[rn]?)?|monatl|mtl|(?:pro|je|im) monat|monats",
    52: "weekly|(?:per|a) week|wochentlich(?:e[rn]?)?|(?:pro|per|je) woche|wochen",
}
ANY_PERIOD = "|".join(PERIODS.values())
NOUNS = {
    "amount": "pension|amount|benefit|annuity|witwenrente|rente|betrag|leistung",
    "instalment": "install?ments?|contributions?|premiums?|dues|beitrag|beitrage|pramien?|raten?",
}
# Beside money or an age these change nothing.
HARMLESS = "gross net brutto netto paid charged single widow widows thaler taler rthlr mark dm pounds dollars"
AT_ENTRY = "age ages alter eintrittsalter entry joining eintritt bei years jahre jahren last nearest next birthday"
DIRECTIONS = {
    "down": "down row rows side vertical zeile zeilen senkrecht left links unten",
    "across": "across column columns top horizontal spalte spalten waagerecht oben rechts",
}


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def lives_named(text: str) -> list[str]:
    """x and y, in the order in which the text speaks of them."""
    return [life for word in words_of(text) for life, names in LIVES.items() if word in names.split()]


def _directions(text: str) -> list[str]:
    words = words_of(text.replace("↓", " down ").replace("→", " across ").replace(">", " across "))
    found = [direction for word in words for direction, names in DIRECTIONS.items() if word in names.split()]
    return [direction for direction, _ in groupby(found)]  # "down the side" is one


def _life_down(text: str) -> str | None:
    lives, directions = lives_named(text), _directions(text)
    if directions:
        other = {"x": "y", "y": "x"}
        return None if len(directions) != len(lives) else lives[0] if directions[0] == "down" else other[lives[0]]
    is_plain = len(set(lives)) == 2 and not unknown_words(text, AT_ENTRY)
    return lives[0] if is_plain or words_of(text) in (["age", "x"], ["age", "y"]) else None


def life_running_down(corner: str, titles: Sequence[str]) -> str | None:
    """By directions, or else the first of the corner's two lives. None unless all that speak of it agree."""
    told = {_life_down(text) for text in titles if _directions(text) and lives_named(text)}
    told |= {_life_down(corner)} if lives_named(corner) else set()
    return told.pop() if len(told) == 1 else None


def way_of_paying(text: str) -> str:
    for payment, spellings in PAYMENTS.items():
        if "".join(words_of(text)) in spellings.split():
            return payment
    raise BadInput("is no way of paying. Write single_premium or instalment.")


def spelt_out(text: str) -> str:
    words = words_of(re.sub(r"/\s*(?=year|jahr|month|monat|quart|week|woche)", " per ", text, flags=re.IGNORECASE))
    return " ".join(word for word in words if word not in ("in", "eur", "euro", "usd", "gbp", "chf"))


def period_named(text: str) -> int | None:
    """How many make a year, if the text is nothing but a period."""
    return next((count for count, period in PERIODS.items() if re.fullmatch(period, spelt_out(text))), None)


def period_beside(text: str, column: str) -> int | None:
    """The period that stands right beside a word for `amount` or `instalment`, as in "Pension (monthly)"."""
    noun, others = NOUNS[column], "|".join(NOUNS.values())
    for form in (r"\b(?P<period>{period}) ?(?:{noun})\b", r"(?:{noun}) (?P<period>{period})\b(?! ?(?:{others}))"):
        if found := re.search(form.format(period=ANY_PERIOD, noun=noun, others=others), spelt_out(text)):
            return period_named(found["period"])
    return None


def bracketed(text: str) -> str:
    return " ".join(BRACKETS.findall(text))


def unknown_words(text: str, also_known: str = "") -> list[str]:
    """Those that name no life, period, currency or kind of money."""
    known = FILLER.union(*(names.split() for names in (*LIVES.values(), *OF_A_ROW.values(), HARMLESS, also_known)))
    nouns = "|".join(NOUNS.values())
    rest = re.sub(rf"\b(?:(?:{ANY_PERIOD})(?:{nouns})?|{nouns})\b", " ", spelt_out(text))
    return [word for word in rest.split() if word not in known]


def column_meant(heading: str) -> str | None:
    """A heading that names no life speaks of x. Brackets may hold a unit or a life."""
    lives = set(lives_named(heading))
    skipped = FILLER.union(*(names.split() for names in LIVES.values()))
    rest = "".join(word for word in words_of(BRACKETS.sub(" ", heading)) if word not in skipped)
    # "Age (today)" is no age at entry.
    if rest in OF_A_LIFE["age"].split() and unknown_words(bracketed(heading), AT_ENTRY):
        return None
    for name, spellings in OF_A_LIFE.items():
        if rest in spellings.split() and len(lives) < 2:
            return f"{name}_{lives.pop() if lives else 'x'}"
    for name, spellings in OF_A_ROW.items():
        if rest in spellings.split():
            return name
    for name, noun in NOUNS.items():
        period = f"(?:{ANY_PERIOD.replace(' ?', '').replace(' ', '')})?"
        if period_beside(heading, name) and re.fullmatch(f"{period}(?:{noun}){period}", rest):
            return name
    return None


def second_choice(heading: str) -> str | None:
    rest = "".join(word for word in words_of(heading) if word not in FILLER)
    return next((name for name, spellings in SECOND_CHOICE.items() if rest in spellings.split()), None)


def life_meant(heading: str) -> str | None:
    """A heading that is nothing but a life, as over the ages of a tariff."""
    return lives[0] if len(words_of(heading)) == 1 and (lives := lives_named(heading)) else None
