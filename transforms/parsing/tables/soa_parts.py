"""What the parts of an SOA table mean: select and ultimate rates, years, groups of ages, or no mortality."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import MAX_AGE

from ...arrays import Floats
from . import vocabulary
from .ages import AgeLabel
from .columns import AgeCell, AgeColumn, Traits, nearest
from .xtbml import Document, SubTable

MORTALITY = re.compile(r"mortality|cso|group life|life table|^$", re.IGNORECASE)
# The library files these under mortality.
NOT_MORTALITY = re.compile(r"remarriage|adjustment factors|factoring out|accident death|plus waiver", re.IGNORECASE)
NOT_RATES = re.compile(r"claim cost|factor|projection scale", re.IGNORECASE)
ULTIMATE_RATES = "ultimate rates"
# Nothing in these files says how they differ from their kind. The tests show it from the figures.
SELECT_BY_ATTAINED_AGE = {"2360"}
ULTIMATE_BY_AGE_AT_SELECTION = {"3601", "3602", "3603", "3604"}
BY_YEAR_OF_BIRTH = {"1577", "1578"}


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise BadInput(f"{text!r} is not a number. Correct it.") from None


def _by_column(part: SubTable) -> dict[int, dict[int, str]]:
    columns: dict[int, dict[int, str]] = defaultdict(dict)
    for (row, column), text in part.values.items():
        # Some files name their axes in the wrong order, so a year is known by its size.
        age, other = (column, row) if row > MAX_AGE else (row, column)
        columns[other][age] = text
    return dict(sorted(columns.items()))


def _cells(values: Mapping[int, str]) -> list[AgeCell]:
    return [
        AgeCell(AgeLabel(age) if 0 <= age <= MAX_AGE else None, str(age), text, f"age {age}")
        for age, text in values.items()
    ]


def _per(part: SubTable) -> int | None:
    if not re.fullmatch(r"[0-9](?:[.,]0*)?", part.scaling):
        raise BadInput(f"a scaling factor of {part.scaling!r} is not understood. Save the rates as a plain CSV.")
    return int(10 ** int(part.scaling[0])) if part.scaling[0] != "0" else None


def _measure(document: Document, values: Mapping[int, str]) -> str:
    if "projection scale" in document.content.lower():
        return "improvement"
    try:
        numbers = [_number(text) for text in values.values()]
    except BadInput:
        return "qx"  # the fault is reported, with its age, when the figures are read
    falls = numbers[0] >= 1 and numbers[-1] < numbers[0] / 2
    return "lx" if falls and re.search("life table|generational", document.content, re.IGNORECASE) else "qx"


def _is_by_duration(part: SubTable) -> bool:
    return len(part.axes) == 1 and part.axes[0].lower().startswith("du")


def _column(document: Document, part: SubTable, values: Mapping[int, str], year: int | None = None) -> AgeColumn:
    sex = nearest([part.description, document.name], vocabulary.sexes_in)
    rows = "duration" if _is_by_duration(part) else "age"
    return AgeColumn(
        "",
        "",
        (part.description,) if part.description else (),
        (document.name,),
        Traits(sex, str(year) if year else None, _measure(document, values), _per(part)),
        (id(part),),
        f"year {year}" if year else f"values by {rows}",
        partial(_cells, values),
        age_header=rows,
        year_header="year of birth" if document.identity in BY_YEAR_OF_BIRTH else "",
    )


def _select_rates(document: Document, part: SubTable, last_age: int) -> tuple[dict[int, Floats], list[str]]:
    by_attained_age = document.identity in SELECT_BY_ATTAINED_AGE or "q[x-t]+t" in part.description
    years = list(_by_column(part).values())
    rates = {}
    for age in sorted(years[0]):
        texts = [column.get(age + year * by_attained_age) for year, column in enumerate(years)]
        known = texts[: [*texts, None].index(None)]
        numbers = np.array([_number(text) for text in known if text])
        # Rows that outrun the table are filled up with blanks or zeros.
        if age + len(numbers) > last_age:
            numbers = np.trim_zeros(numbers, "b")
        if numbers.any() and (len(numbers) == len(years) or age + len(numbers) > last_age or 1 in numbers):
            rates[age] = numbers
    return rates, ["its select rates are listed by attained age"] * by_attained_age


def _select_and_ultimate(document: Document) -> AgeColumn:
    *select_parts, last = document.parts
    (values,) = _by_column(last).values()
    notes = []
    if document.identity in ULTIMATE_BY_AGE_AT_SELECTION and min(values) == 0:
        years = len(_by_column(select_parts[0]))
        values = {age + years: text for age, text in values.items()}
        notes.append(f"its ultimate rates are listed by age at selection, so {years} is added to each age")
    select: dict[int, Floats] = {}
    if len(select_parts) == 1 and _per(select_parts[0]) == _per(last):
        last_age = max((age for age, text in values.items() if _number(text)), default=0)
        select, select_notes = _select_rates(document, select_parts[0], last_age)
        notes += select_notes
    return replace(_column(document, last, values), where=ULTIMATE_RATES, select=select, notes=tuple(notes))


def _is_select(part: SubTable) -> bool:
    return any(axis.lower().startswith("du") for axis in part.axes) or "Select Age" in part.description


def _refuse_other_than_mortality(document: Document) -> None:
    subject = f'"{document.name}"'
    if not MORTALITY.search(document.content) and "projection scale" not in document.content.lower():
        raise BadInput(f"{subject} is not a mortality table: its content is {document.content}. Choose another.")
    if sign := NOT_MORTALITY.search(document.name):
        raise BadInput(f'{subject} is not a mortality table, as "{sign[0]}" shows. Choose another.')


def _refuse_unusable(document: Document, axis: vocabulary.Axis) -> None:
    subject = f'"{document.name}"'
    if axis == "age":
        _refuse_other_than_mortality(document)
    elif axis == "term":
        raise BadInput(f"{subject} is a table of the Society of Actuaries, and not a curve. Choose another file.")
    elif sign := NOT_RATES.search(document.content) or re.search("adjustment factors", document.name, re.IGNORECASE):
        raise BadInput(f'{subject} holds no probabilities, as "{sign[0]}" shows. Choose another.')
    if not document.parts or not all(part.values for part in document.parts):
        raise BadInput(f"{subject} has a part with no values. Fetch the file again.")


def _by_age_alone(document: Document, runs: list[dict[int, str]]) -> list[AgeColumn]:
    """An abridged table comes in one part for each width of its groups, and is joined."""
    if len(runs) > 1 and all(max(earlier) < min(later) for earlier, later in pairwise(runs)):
        joined = {age: text for run in runs for age, text in run.items()}
        return [_column(document, replace(document.parts[0], description=document.name), joined)]
    return [_column(document, part, run) for part, run in zip(document.parts, runs, strict=True)]


def soa_columns(document: Document, axis: vocabulary.Axis) -> Iterator[AgeColumn]:
    _refuse_unusable(document, axis)
    parts = document.parts
    columns = [_by_column(part) for part in parts]
    by_age = [len(found) == 1 and part.axes[:1] in ([], ["Age"]) for part, found in zip(parts, columns, strict=True)]
    if axis != "age" and any(map(_is_by_duration, parts)) and all(len(found) == 1 for found in columns):
        yield from (_column(document, part, found[min(found)]) for part, found in zip(parts, columns, strict=True))
    elif len(parts) > 1 and by_age[-1] and all(map(_is_select, parts[:-1])):
        yield _select_and_ultimate(document)
    elif all(min(found) > MAX_AGE for found in columns):
        for part, found in zip(parts, columns, strict=True):
            yield from (_column(document, part, values, year) for year, values in found.items())
    elif all(by_age):
        yield from _by_age_alone(document, [next(iter(found.values())) for found in columns])
    else:
        axes = " and ".join(dict.fromkeys(name.lower() for part in parts for name in part.axes))
        other = "calendar year" if axis == "age" else "policy year alone"
        raise BadInput(f'"{document.name}" runs by {axes}, with no rates by age alone or by {other}. Choose another.')
