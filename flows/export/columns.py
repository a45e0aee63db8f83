"""How a reader is shown a table: its title, and its columns' headings, order and style."""

import re
from decimal import Decimal

from tarifwerk.config.dictionary import Column, Table
from tarifwerk.config.metadata import each_variant, has_entry_payment, own_frequency
from tarifwerk.transforms.tariffs.scaling import PRICE_BASES

from .catalogue import N_
from .display import Display, Style
from .stored_sentences import stored_sentence

# Where the name alone would not do. Any other heading is the name, in words.
HEADINGS = {
    "age_x": N_("Age of {x}"),
    "age_y": N_("Age of {y}"),
    "months_x": N_("Months of {x}"),
    "months_y": N_("Months of {y}"),
    "mortality_x": N_("Mortality of {x}"),
    "mortality_y": N_("Mortality of {y}"),
    "x_alive": N_("Only {x} alive"),
    "y_alive": N_("Only {y} alive"),
    "single_premium": N_("Net single premium"),
    "entry_payment": N_("Net entry payment"),
    "annual_contribution": N_("Net annual contribution"),
    "instalment": N_("Net instalment"),
    "contribution_reserve": N_("Net reserve"),
    "single_premium_reserve": N_("Reserve after a single premium"),
    "spread_reserve": N_("Reserve with costs spread"),
    "paid_up_amount": N_("Paid-up amount"),
    "ex_curtate": N_("Curtate life expectancy"),
    "ex_complete": N_("Life expectancy"),
    "top_up": N_("Top-up"),
    "top_up_year": N_("Year of the top-up"),
    "recruits": N_("New entrants"),
    "gain_on_recruits": N_("Gain on new entrants"),
}
WAYS_OF_PAYING = {"instalment": N_("instalments"), "single_premium": N_("single premium")}
# Column -> its values that have a better name.
VALUE_WORDS = {
    "frequency": {"1": N_("yearly"), "2": N_("half-yearly"), "4": N_("quarterly"), "12": N_("monthly")},
    "timing": {
        "advance": N_("in advance"),
        "arrears": N_("in arrears"),
        "pro_rata": N_("in arrears, to the day of death"),
    },
    "alive": {"both": N_("both"), "x": "{x}", "y": "{y}", "none": N_("none")},
    "state": {"active": N_("active")},
    "life": {"x": "{x}", "y": "{y}"},
    "status": {"joint": N_("both alive"), "x_after_y": N_("{x} widowed"), "y_after_x": N_("{y} widowed")},
    "payment": {"all": N_("all"), **WAYS_OF_PAYING},
    "account": {"benefits": N_("benefits"), **WAYS_OF_PAYING},
    "favoured": {"neither": N_("neither"), **WAYS_OF_PAYING},
}
DECIMALS = {
    **dict.fromkeys(("probability", "per 1"), 6),
    **dict.fromkeys(("per 1 a year", "ratio"), 4),
    **dict.fromkeys(("years", "lives", "persons", "members", "percent"), 2),
}
# Figures that their readers know otherwise than their unit has it.
OWN_STYLES = {
    **dict.fromkeys(("funding_ratio", "chance_of_shortfall", "death_ratio", "years_ratio"), Style("percent", 1)),
    "value_per_100": Style("number", 2),
    "term": Style("number"),
}
BY_UNIT = {"fraction a year": Style("rate"), "fraction": Style("percent", 2)}
LEADING_RESERVES = ("surrender_value", "paid_up_amount", "gross_reserve", "contribution_reserve")


def label(name: str) -> str:
    """A name as a heading. Symbols such as lx and Dx keep their case."""
    return name if re.fullmatch(r"[A-Za-z]xy?", name) else (name[:1].upper() + name[1:]).replace("_", " ")


def _is_users(table: Table, column: Column) -> bool:
    """Of a derived table, only a key that it shares with its sources keeps its meaning."""
    if table.kind == "derived":
        return column.name not in table.key or not (column.unit or column.name in (*VALUE_WORDS, *HEADINGS))
    return column.name in table.metadata.get("axes", ())


def how_often(display: Display, frequency: int) -> str:
    return display.gettext(VALUE_WORDS["frequency"].get(str(frequency), N_("{count} times a year")), count=frequency)


def _heading_beside_contributions(display: Display, tariff: Table, name: str) -> str | None:
    """The key's mode is that of the benefits, and must not be taken for that of contributions which have their own."""
    _, variants = display.gettext, [own for _key, own in each_variant(tariff.metadata)]
    if name == "timing":
        return _("Timing of annuities")
    if name == "frequency" and any(own_frequency(own, "charged_instalment") for own in variants):
        return _("Frequency of benefits")
    if name.endswith("instalment") and len(found := {own_frequency(own, name) for own in variants}) == 1:
        (often,) = found
        return f"{_(HEADINGS.get(name) or label(name))} ({how_often(display, often)})" if often else None
    return None


def heading(display: Display, table: Table, column: Column) -> str:
    if column.title or _is_users(table, column):
        return column.title or label(column.name)
    if table.metadata.get("contributions") and (own := _heading_beside_contributions(display, table, column.name)):
        return own
    # An institute's reserve is a fund of money.
    name = "contribution_reserve" if column.name == "reserve" and table.kind.startswith("valuation") else column.name
    return display.gettext(HEADINGS.get(name) or label(name))


def meaning(display: Display, column: Column) -> str:
    return stored_sentence(display, display.translated(column.meaning))


def _money_decimals(table: Table, column: Column) -> int:
    if column.name.startswith("charged_") and table.metadata.get("step"):
        steps = {own["step"] for _, own in each_variant(table.metadata)}
        return min(6, max(2, *(-int(Decimal(repr(step)).as_tuple().exponent) for step in steps)))
    return 4 if table.metadata.get("amount", 100) < 100 else 2


def style(display: Display, table: Table, column: Column) -> Style:
    if column.format or column.decimals is not None:
        usual = 2 if column.format in ("money", "percent") else None
        return Style(column.format or "number", usual if column.decimals is None else column.decimals)
    own = {} if _is_users(table, column) else VALUE_WORDS.get(column.name, {})
    words = {value: display.gettext(word) for value, word in own.items()}
    if column.type != "number":
        return Style("date" if column.type == "date" else "integer" if column.type == "integer" else "text", 0, words)
    if column.name in table.key or table.kind == "derived":
        return BY_UNIT.get(column.unit, Style("number"))
    if special := OWN_STYLES.get(column.name) or BY_UNIT.get(column.unit):
        return special
    is_money = column.unit.startswith("money")
    return Style("money", _money_decimals(table, column)) if is_money else Style("number", DECIMALS.get(column.unit))


def shown_values(table: Table) -> list[Column]:
    """A tariff starts with what is charged, and has no entry payments where they are all 0."""
    if table.kind == "reserves":
        return sorted(table.values, key=lambda column: [*LEADING_RESERVES, column.name].index(column.name))
    if table.kind != "tariff":
        return list(table.values)
    has_entry = any(has_entry_payment(own) for _, own in each_variant(table.metadata))
    prices = ("instalment", "annual_contribution", *["entry_payment"] * has_entry, "single_premium")
    known = {column.name: column for column in table.values}
    names = (basis + price for basis in PRICE_BASES for price in prices)
    return [known[name] for name in names if name in known]


def table_heading(display: Display, table: Table) -> str:
    """A section without a title of its own is named in the book's style, such as widows_pension."""
    if table.kind == "derived":
        return table.title
    kind, _, own = table.title.partition(": ")
    own = label(own) if table.name.endswith(own) else own
    return own if table.kind == "tariff" else ": ".join(filter(None, (display.translated(kind), own)))
