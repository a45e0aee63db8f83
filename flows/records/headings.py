"""What the words of a list mean: its headings, their periods, and ways of paying."""

import re

from tarifwerk.config.errors import BadInput
from tarifwerk.flows.reading.ages import plain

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
    "frequency": "frequency",
    "timing": "timing",
}
FILLER = {"of", "date", "the", "at", "on", "s", "datum", "des", "der", "am"}
PAYMENTS = {
    "single_premium": "single singlepremium singlepayment lumpsum once einmal einmalig einmalbeitrag",
    "instalment": "instalment instalments installment installments contribution contributions regular laufend raten",
}
# By how many of them make a year. German puts the last form in front of a noun.
PERIODS = {
    1: "yearly|annual(?:ly)?|(?:per|a) (?:year|annum)|p a|jahrlich(?:e[rn]?)?|jahrl|(?:pro|je|im) jahr|jahres",
    2: "half ?yearly|semi ?annual(?:ly)?|halbjahrlich(?:e[rn]?)?|(?:pro|je|im) halbjahr|halbjahres",
    4: "quarterly|(?:per|a) quarter|vierteljahrlich(?:e[rn]?)?|(?:pro|je|im) quartal|vierteljahres|quartals",
    12: "monthly|(?:per|a) (?:month|monat)|p m|monatlich(?:e[rn]?)?|monatl|mtl|(?:pro|je|im) monat|monats",
    52: "weekly|(?:per|a) week|wochentlich(?:e[rn]?)?|(?:pro|je) woche|wochen",
}
ANY_PERIOD = "|".join(PERIODS.values())
NOUNS = {
    "amount": "pension|amount|benefit|annuity|witwenrente|rente|betrag|leistung",
    "instalment": "install?ments?|contributions?|premiums?|dues|beitrag|beitrage|pramien?|raten?",
}
IN_OTHER_UNITS = re.compile(r"\b(?:thousands?|tausend|tsd|[tk] ?eur|mio|millions?|cents?|1?000s?)\b")
DIRECTIONS = {
    "down": "down row rows side vertical zeile zeilen senkrecht",
    "across": "across column columns top horizontal spalte spalten waagerecht",
}


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def lives_named(text: str) -> list[str]:
    """x and y, in the order in which the text speaks of them."""
    return [life for word in words_of(text) for life, names in LIVES.items() if word in names.split()]


def life_running_down(corner: str) -> str | None:
    """By the directions that a matrix's corner gives, or else the first of the two lives that it names."""
    words, lives = words_of(corner.replace("↓", " down ").replace("→", " across ")), lives_named(corner)
    directions = [direction for word in words for direction, names in DIRECTIONS.items() if word in names.split()]
    if not directions:
        return lives[0] if len(set(lives)) == 2 or words in (["age", "x"], ["age", "y"]) else None
    if len(directions) != len(lives):
        return None
    return lives[0] if directions[0] == "down" else {"x": "y", "y": "x"}[lives[0]]


def way_of_paying(text: str) -> str:
    for payment, spellings in PAYMENTS.items():
        if "".join(words_of(text)) in spellings.split():
            return payment
    raise BadInput("is no way of paying. Write single_premium or instalment.")


def _spelt_out(text: str) -> str:
    words = words_of(re.sub(r"/\s*(?=year|month|monat|quarter|week)", " per ", text, flags=re.IGNORECASE))
    return " ".join(word for word in words if word not in ("in", "eur", "euro", "usd", "gbp", "chf"))


def times_a_year(text: str, column: str) -> int | None:
    """The period that stands right beside a word for `amount` or `instalment`, as in "Pension (monthly)"."""
    noun, others = NOUNS[column], "|".join(NOUNS.values())
    for form in (r"\b(?P<period>{period}) ?(?:{noun})\b", r"(?:{noun}) (?P<period>{period})\b(?! ?(?:{others}))"):
        if found := re.search(form.format(period=ANY_PERIOD, noun=noun, others=others), _spelt_out(text)):
            return next(count for count, period in PERIODS.items() if re.fullmatch(period, found["period"]))
    return None


def refuse_unclear_unit(heading: str, column: str) -> None:
    """A heading of money must not name a unit or a period that would be passed over."""
    words = _spelt_out(heading)
    periods = {count for count, period in PERIODS.items() if re.search(rf"\b(?:{period})\b", words)}
    if IN_OTHER_UNITS.search(words) or "T€" in heading:
        raise BadInput(f'"{heading}" is not in whole units of money. Write the sums out, and correct the heading.')
    if column in NOUNS and not times_a_year(heading, column) and periods - ({1} if column == "amount" else set()):
        raise BadInput(f'"{heading}" leaves open what period a figure is for. Head it like "Yearly {column}".')


def column_meant(heading: str) -> str | None:
    """A heading that names no life speaks of x. Brackets may hold a unit or a life."""
    lives = set(lives_named(heading))
    skipped = FILLER.union(*(names.split() for names in LIVES.values()))
    rest = "".join(word for word in words_of(re.sub(r"\(.*?\)|\[.*?\]", " ", heading)) if word not in skipped)
    for name, spellings in OF_A_LIFE.items():
        if rest in spellings.split() and len(lives) < 2:
            return f"{name}_{lives.pop() if lives else 'x'}"
    for name, spellings in OF_A_ROW.items():
        if rest in spellings.split():
            return name
    for name, noun in NOUNS.items():
        period = f"(?:{ANY_PERIOD.replace(' ?', '').replace(' ', '')})?"
        if times_a_year(heading, name) and re.fullmatch(f"{period}(?:{noun}){period}", rest):
            return name
    return None


def life_meant(heading: str) -> str | None:
    """A heading that is nothing but a life, as over the ages of a tariff."""
    return lives[0] if len(words_of(heading)) == 1 and (lives := lives_named(heading)) else None
