"""Which of our columns a heading means."""

import re

from tarifwerk.flows.reading.ages import plain

LIVES = {
    "x": "x husband husbands mann mannes ehemann",
    "y": "y wife wifes spouse spouses frau ehefrau",
}
# Spelt without spaces, the life and filler words.
OF_A_LIFE = {
    "age": "age entryage ageentry alter eintrittsalter",
    "birth": "birth born dob birthdate birthday geburt geboren geburtsdatum geburtstag",
    "death": "death died dod dead deceased deathdate tod gestorben verstorben todesdatum sterbedatum todestag",
}
OF_A_ROW = {
    "member": "member id number no nr memberid memberno membernumber policy policyno policynumber couple "
    "nummer mitglied mitgliedsnummer",
    "plan": "plan product tarif",
    "entry": "entry entered joined joining entrydate eintritt eintrittsdatum beitritt",
    "exit": "exit left leaving lapse lapsed withdrawn withdrawal exitdate austritt austrittsdatum",
    "amount": "amount pension benefit suminsured sumassured betrag rente",
    "payment": "payment paying pays waypaying paymentmethod zahlweise zahlungsart",
    "single_premium": "singlepremium singlepremiums chargedsinglepremium einmalbeitrag einmalpramie",
    "instalment": "instalment instalments installment installments chargedinstalment",
    "annual_contribution": "annualcontribution yearlycontribution annualpremium jahresbeitrag",
    "interest": "interest zins",
    "frequency": "frequency",
    "timing": "timing",
}
FILLER = {"of", "date", "the", "at", "on", "s", "datum", "des", "der", "am"}


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def lives_named(text: str) -> list[str]:
    """x and y, in the order in which the text speaks of them."""
    return [life for word in words_of(text) for life, names in LIVES.items() if word in names.split()]


def column_meant(heading: str) -> str | None:
    """A heading that names no life speaks of x. Brackets may hold a unit or a life."""
    lives = set(lives_named(heading))
    skipped = FILLER.union(*(names.split() for names in LIVES.values()))
    rest = "".join(word for word in words_of(re.sub(r"\(.*?\)|\[.*?\]", " ", heading)) if word not in skipped)
    for name, spellings in OF_A_LIFE.items():
        if rest in spellings.split() and len(lives) < 2:
            return f"{name}_{lives.pop() if lives else 'x'}"
    return next((name for name, spellings in OF_A_ROW.items() if rest in spellings.split()), None)
