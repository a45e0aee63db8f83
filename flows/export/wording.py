"""A release's basis in plain words, and how its figures are shown. Pages and workbooks say the same."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any, cast

from tarifwerk.config.dictionary import Column, Table
from tarifwerk.config.fields import LINEAR_METHODS
from tarifwerk.config.metadata import MortalityRecord, TableMetadata
from tarifwerk.config.rates import percent

from ..store.release import Release

Terms = list[tuple[str, str]]

METHODS = {
    "udd": "Uniform distribution of deaths over the year, for each life (udd).",
    "linear_status": "The probability that a payment falls due is linear between whole years (linear_status).",
    "constant_force": "Each life's force of mortality is constant within the year (constant_force).",
    "woolhouse": "Payments within the year follow Woolhouse's rule, (m − 1) / 2m (woolhouse).",
}
# Key column -> its values that have a better name.
VALUE_WORDS: dict[str, dict[Any, str]] = {
    "frequency": {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"},
    "timing": {"advance": "in advance", "arrears": "in arrears", "pro_rata": "in arrears, to the day of death"},
}
WHILE = {
    "x": "while x lives",
    "y": "while y lives",
    "joint": "while both live",
    "last_survivor": "while at least one lives",
    "y_after_x": "to y after the death of x",
    "x_after_y": "to x after the death of y",
    "spouse": "to the spouse whom x leaves",
}
DEATH = {
    "x": "on the death of x",
    "y": "on the death of y",
    "joint": "on the first death",
    "last_survivor": "on the second death",
    "x_before_y": "if x dies before y",
    "y_before_x": "if y dies before x",
}
BASES = {
    "sum": "the sum",
    "contribution": "each gross payment",
    "contribution_sum": "the contribution sum",
    "benefits": "the benefits",
}
DECIMALS = {
    **dict.fromkeys(("probability", "per 1"), 6),
    **dict.fromkeys(("per 1 a year", "ratio"), 4),
    **dict.fromkeys(("years", "lives", "persons", "members", "percent"), 2),
}
MOST_WORDINGS = 12
# Tables that stand behind the prices, and that few readers look for.
BACKGROUND = ("working", "survival_paths")


def label(name: str) -> str:
    """A column's name as a heading. Symbols such as lx and Dx keep their case."""
    return name if re.fullmatch(r"[A-Za-z]xy?|ex_.*", name) else (name[:1].upper() + name[1:]).replace("_", " ")


def decimals(table: Table, column: Column) -> int | None:
    """How many decimals a reader is shown; None where the size of the figures is not known."""
    if column.type != "number" or column.name in table.key:
        return None
    if not column.unit.startswith("money"):
        return DECIMALS.get(column.unit)
    if column.name.startswith("charged_") and (step := table.metadata.get("step")):
        return min(6, max(2, -int(Decimal(repr(step)).as_tuple().exponent)))
    return 4 if table.metadata.get("amount", 100) < 100 else 2


def _in_words(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key.replace('_', ' ')} {_in_words(v)}" for key, v in value.items() if v is not None)
    if isinstance(value, list):
        return ("; " if any(isinstance(entry, Mapping) for entry in value) else ", ").join(map(_in_words, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _rates(rates: Sequence[float]) -> str:
    steps = {Decimal(repr(higher)) - Decimal(repr(lower)) for lower, higher in pairwise(rates)}
    if len(rates) > 5 and len(steps) == 1:
        return f"{percent(rates[0])} to {percent(rates[-1])} in steps of {percent(float(steps.pop()))}"
    return ", ".join(map(percent, rates))


def choices(values: Sequence[Any]) -> str:
    """Sorted values, for a message."""
    return ", ".join(map(str, values)) if len(values) <= 12 else f"{len(values)} values, {values[0]} to {values[-1]}"


def _benefit(text: str) -> str:
    words = DEATH if text.startswith("death") else WHILE
    if text.startswith(("survival", "sum")):
        words = {status: phrase.replace("while", "if") for status, phrase in WHILE.items()}
    text = re.sub(r"^(annuity of .*?) on ", r"\1 a year on ", text)
    text = re.sub(r" on (\w+)", lambda found: f" {words.get(found[1], found[0].strip())}", text, count=1)
    text = re.sub(r" (from|until|at) age_([xy]) ", r", \1 \2's age ", text)
    return f"{text[0].upper()}{text[1:]}."


def _date(word: str, date: Mapping[str, Any] | None) -> list[str]:
    """Empty without a date."""
    names = {"year": "year", "age_x": "x's age", "age_y": "y's age"}
    months = f" and {date['months']} months" if date and date.get("months") else ""
    return [f"{word} {names[key]} {years}{months}" for key, years in (date or {}).items() if key in names]


def how_often(frequency: int) -> str:
    return VALUE_WORDS["frequency"].get(frequency, f"{frequency} times a year")


def costs_in_words(costs: Mapping[str, float] | Sequence[Mapping[str, Any]] | None) -> dict[str, str]:
    """By the names that they have in the working, after cost_."""
    if isinstance(costs, Mapping):
        return {name: f"{name} {percent(share)}" for name, share in costs.items() if share}
    found = {}
    for number, cost in enumerate(costs or (), 1):
        words = [f"{percent(cost['rate'])} of {BASES[cost['of']]}" if "of" in cost else f"{cost['amount']:,.15g}"]
        dates = _date("from", cost.get("start")) + _date("until", cost.get("until"))
        if cost.get("of", "sum") == "sum":
            dates = ["at entry"] if dates == ["until year 1"] else ["a year", *dates]
        found[str(number)] = " ".join([*words, *dates, *["(Zillmer)"] * cost["zillmer"]])
    return found


def _surrender_in_words(metadata: TableMetadata) -> str:
    years, most = metadata["spread_years"], metadata["deduction_max"]
    words = [f"{percent(metadata['surrender_share'])} of the reserve"]
    words += [f"with the Zillmer costs spread over {years} years"] * bool(years and metadata["costs"])
    if metadata["deduction_rate"] or metadata["deduction_min"]:
        words.append(
            f"less {percent(metadata['deduction_rate'])} of what the reserve lacks to {metadata['amount']:,.15g}"
        )
        words += [f"at least {metadata['deduction_min']:,.15g}"] * bool(metadata["deduction_min"])
        words += [] if most is None else [f"at most {most:,.15g}"]
    return f"{', '.join(words)}."


def course_in_words(paying: Mapping[str, Any]) -> str:
    """When contributions start and end, and how they change."""
    words = _date("from", paying.get("start")) + _date("until", paying.get("until"))
    if growth := paying.get("growth"):
        words.append(f"growing by {percent(growth)} a year")
    if factors := paying.get("by_year"):
        words.append(f"times the factor of the policy year ({_in_words(factors)}, and so on)")
    return ", ".join(words)


def contributions_in_words(paying: Mapping[str, Any]) -> str:
    words = [f"Paid {VALUE_WORDS['timing'][paying['timing']]}", WHILE[paying.get("on", "x")]]
    if "state" in paying:
        words.append(f"in the state {paying['state']}")
    if frequency := paying.get("frequency"):
        words.append(how_often(frequency))
    sentences = [f"{', '.join(filter(None, [*words, course_in_words(paying)]))}."]
    if terms := paying.get("collected"):
        added = [f"a fee of {_in_words(terms['fee'])} a year"] * bool(terms["fee"])
        added += [f"a surcharge of {percent(terms['surcharge'])}"] * bool(terms["surcharge"])
        often = [how_often(terms["frequency"])] if "frequency" in terms else []
        sentences.append(" ".join(["Collected", *often, "with", " and ".join(added) or "no fee"]) + ".")
    for key, value in paying.get("entry", {}).items():
        entry = {"share": f"{percent(value)} of the single premium", "instalments": f"{value:g} × the instalment"}
        sentences.append(f"On joining: {entry.get(key, _in_words(value))}.")
    if "annual" in paying:
        sentences.append(f"Fixed at {_in_words(paying['annual'])} a year; the entry payment is what remains.")
    if paying.get("invested"):
        sentences.append("An instalment earns interest from the end of its period.")
    return " ".join(sentences)


def _move(move: Mapping[str, Any], metadata: TableMetadata) -> str:
    leaves, entered = (
        move.get("leaves", "active" if move["life"] == "x" else "any state"),
        metadata["states"].get(move["to"], {}),
    )
    words = [f"{move['life']} goes from {leaves} to {move['to']} at the rates {move['rate']}"]
    words += [f"while {move['condition']} holds"] if "condition" in move else []
    words += _date("from", move.get("start")) + _date("until", move.get("until"))
    is_yearly = metadata["fractional"] in LINEAR_METHODS
    times = 1 if is_yearly else move.get("times_a_year", 12)
    words.append(how_often(times))
    after = f" The table there is {entered['mortality']}." if "mortality" in entered else ""
    return f"{', '.join(words)}.{' That ends the plan.' if entered.get('ends') else after}"


def _lives_terms(metadata: TableMetadata) -> Terms:
    terms = [("Moves", " ".join(_move(move, metadata) for move in metadata["moves"]))] if "moves" in metadata else []
    if spouse := metadata.get("spouse"):
        married = (
            f"by the rates {spouse['married']}" if isinstance(spouse["married"], str) else percent(spouse["married"])
        )
        age = f"x's age {spouse['age_difference']:+}"
        terms.append(("Spouse", f"On the table {spouse['mortality']}, at {age}. Married: {married}."))
    return terms + ([("Only where", metadata["only"])] if "only" in metadata else [])


def _for_each_variant(metadata: TableMetadata, terms_of: Callable[[TableMetadata], Terms]) -> Terms:
    """A term that the axes change is given for each of its wordings, with the values that have it."""
    keys = defaultdict[str, dict[str, list[dict[str, Any]]]](dict)
    for key, changes in metadata.get("variants", [({}, {})]):
        for name, text in terms_of(metadata | cast(TableMetadata, changes)):
            keys[name].setdefault(text, []).append(key)
    terms = []
    for name, by_text in keys.items():
        for text, (first, *others) in list(by_text.items())[:MOST_WORDINGS]:
            shared = [f"{axis} = {value}" for axis, value in first.items() if all(o[axis] == value for o in others)]
            terms.append((f"{name} ({', '.join(shared)})" if shared and len(by_text) > 1 else name, text))
        if len(by_text) > MOST_WORDINGS:
            terms.append((name, f"And so on, for {len(by_text) - MOST_WORDINGS:,} more values of the axes."))
    return terms


def _plan_terms(metadata: TableMetadata) -> Terms:
    terms = [("Benefits", " ".join(map(_benefit, metadata["benefits"])))]
    if paying := metadata.get("contributions"):
        terms.append(("Contributions", contributions_in_words(paying)))
    costs = "; ".join(costs_in_words(metadata.get("costs")).values())
    terms.append(("Costs", costs or "None: the prices are net."))
    terms += [("Surrender value", _surrender_in_words(metadata))] if "surrender_share" in metadata else []
    if step := metadata.get("exact_step"):
        step = f"{metadata['step']:.15g}" if 10**9 % Fraction(step).denominator == 0 else step
        direction = "to the nearest" if metadata["direction"] == "nearest" else f"{metadata['direction']} to a"
        terms.append(("Rounding", f"Charged prices are rounded {direction} multiple of {step}."))
    return terms + _lives_terms(metadata)


def _source_terms(release: Release, metadata: TableMetadata) -> Terms:
    mortality = release.manifest.mortality
    return [
        (label(key).replace(" ", " of "), f"{name}: {mortality[name]['source']}")
        for key, name in {**metadata, **metadata.get("rules", {})}.items()
        if key.startswith("mortality") and isinstance(name, str) and name in mortality
    ]


def _axis_terms(release: Release, table: Table) -> Terms:
    rates = release.axis(table.name, "interest")
    terms = [("Interest", f"{_rates(rates)} a year, effective")] if rates else []
    for name in ("curve", *table.metadata.get("axes", ())):
        if values := release.axis(table.name, name):
            terms.append(("Curve" if name == "curve" else f"Axis ${name}", choices(values)))
    for name, heading in (("frequency", "Payments"), ("timing", "Timing")):
        if values := release.axis(table.name, name):
            terms.append((heading, "; ".join(VALUE_WORDS[name].get(v, f"{v} times a year") for v in values)))
    return terms


def _study_terms(metadata: TableMetadata) -> Terms:
    return [
        (label(key), percent(value) if key == "interest" and isinstance(value, float) else _in_words(value))
        for key, value in metadata.get("rules", metadata).items()
        if value is not None and not key.startswith(("mortality", "fractional"))
    ]


def table_terms(release: Release, table: Table) -> Terms:
    """What a table's figures rest on."""
    metadata, terms = table.metadata, []
    if table.kind == "derived":
        return [("Query", metadata["sql"])]
    if table.kind == "tariff":
        terms += _for_each_variant(metadata, _plan_terms)
    elif "fractional" in metadata and "plan" in metadata:
        terms.append(("Plan", metadata["plan"]))
    terms += _for_each_variant(metadata, partial(_source_terms, release)) + _axis_terms(release, table)
    terms += [("Method", METHODS[metadata["fractional"]])] if "fractional" in metadata else _study_terms(metadata)
    left_out = release.left_out(table.name)
    return terms + [("Left out", f"{count:,} cells: {reason}") for reason, count in left_out.items()]


def mortality_terms(record: MortalityRecord) -> Terms:
    terms = [
        ("Source", record["source"]),
        ("Read as", record["read_as"]),
        ("Ages", f"{record['first_age']} to {record['last_age']}"),
        ("Adjustments", " ".join(record["adjustments"]) or "None."),
        ("Improvement", record["improvement"]["source"] if "improvement" in record else None),
        ("Closing", record["closing"]),
    ]
    return [(name, text) for name, text in terms if text]


def curve_and_rate_terms(release: Release) -> list[tuple[str, Terms]]:
    """Each under its heading."""
    return [
        (f"{kind}: {name}", [("Source", record["source"]), ("Read as", record["read_as"])])
        for kind, records in (("Curve", release.manifest.curves), ("Rates", release.manifest.rates))
        for name, record in records.items()
    ]


def general_terms(release: Release) -> Terms:
    """The grid's rates and methods, and what holds for every price."""
    grid = table_terms(release, release.tables["single_life"]) if "single_life" in release.tables else []
    if not any("fractional" in table.metadata for table in release.tables.values()):
        return grid
    rules = (
        "Lives are independent. Ages are exact. "
        "A death benefit is paid at the end of the period of death, unless its plan says otherwise."
    )
    return [*grid, ("Conventions", rules)]


def summary(table: Table) -> str:
    """One or two sentences on what a table holds."""
    if table.kind == "tariff":
        (name, benefits), *others = _for_each_variant(table.metadata, lambda own: _plan_terms(own)[:1])
        return f"{name}: {benefits} The axes give other terms as well." if others else benefits
    # A sentence that quotes a key of the book is for those who write books.
    return " ".join(sentence for sentence in re.split(r"(?<=\.) ", table.description) if "`" not in sentence)
