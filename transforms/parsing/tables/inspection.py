"""What `tarifwerk inspect` tells of a file's tables, curves and rates: how each is read, and the lines for a book."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, get_args

from tarifwerk.config.curves import CurveSection
from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.mortality import MortalitySection, SelectBy, Source, Years
from tarifwerk.config.moves import RatesBy, RatesSection

from ...database import Database
from ...mortality.paths import build_mortality
from ...mortality.table import Mortality
from ..inputs import InputFile
from . import vocabulary
from .choosing import Keys, mortality_choices, narrow, selecting_keys
from .columns import AgeColumn
from .curves import curve_choices, headed_as, possible_kinds, read_curve
from .finding import FileTables, find_columns
from .matrices import load_matrix, matrix_choices, stated_years
from .move_rates import read_rates, stated_rows
from .scales import read_scale, scale_choices
from .selection import by_duration, has_durations
from .sources import from_contents

SectionKind = Literal["mortality", "curves", "rates"]
SAMPLE_AGES = (30, 65, 80)
SAMPLE_YEARS = (2, 10, 30)


@dataclass(frozen=True)
class FoundTable:
    header: str
    readings: list[Keys]  # several where nothing in the file says which holds
    describe: Callable[[Keys], Iterator[str]]


@dataclass(frozen=True)
class Inspection:
    """A file may hold thousands of tables, so each is looked at on demand."""

    source: str
    tables: list[Callable[[], FoundTable]]
    matrices: list[Callable[[], FoundTable]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _samples(symbol: str, by_age: dict[int, float], wanted: Sequence[int] = SAMPLE_AGES) -> str:
    ages = dict.fromkeys([min(by_age), *(age for age in wanted if age in by_age)])
    return "   ".join(f"{symbol}({age}) = {by_age[age]:.8g}" for age in ages)


def _describe_paths(table: Mortality) -> Iterator[str]:
    paths = table.paths_from([table.ages[0], *SAMPLE_AGES])
    # Deaths are taken to fall in the middle of the year, as for the published ex_complete.
    expectancy = {age: round(0.5 + float((1 - qx).cumprod().sum()), 2) for age, qx in paths.items()}
    yield _samples("q", {age: qx[0] for age, qx in paths.items()})
    yield "life expectancy: " + _samples("e", expectancy)
    yield table.record["closing"]
    yield from (f"warning: {warning}" for warning in table.warnings)


def _describe_table(database: Database, contents: FileTables, column: AgeColumn, keys: Keys) -> Iterator[str]:
    section = MortalitySection.model_validate(keys)
    given = from_contents(contents, section)
    table = build_mortality(database, "inspected", given.rates, section, None, {}, given.warnings)
    yield given.read_as
    yield from given.adjustments
    yield from _describe_paths(table)
    if len(column.select) == max(column.select, default=0) - min(column.select, default=0) + 1:
        yield f"Add select = true for its select rates, at ages {min(column.select)} to {max(column.select)}."


def _describe_matrix(database: Database, contents: FileTables, keys: Keys) -> Iterator[str]:
    table = load_matrix(database, "inspected", contents, MortalitySection.model_validate(keys))
    yield table.record["read_as"]
    yield from table.record["adjustments"]
    yield from _describe_paths(table)
    yield "For one generation, write birth_year in place of valuation_year."


def _describe_scale(columns: Sequence[AgeColumn], keys: Keys) -> Iterator[str]:
    scale, read_as = read_scale(columns, Source.model_validate(keys))
    yield read_as
    yield _samples("r", dict(enumerate(scale.rates[:, -1].tolist(), scale.first_age)))
    yield "Add base_year, and birth_year or valuation_year."


def _describe_curve(contents: FileTables, keys: Keys) -> Iterator[str]:
    curve = read_curve("inspected", contents, CurveSection.model_validate(keys), warnings := list[str]())
    assert curve.record
    yield curve.record["read_as"]
    counted = "term" if curve.kind == "spot" else "policy year from 1"
    yield f"by {counted}: " + _samples("i", dict(enumerate(curve.rates, 1)), SAMPLE_YEARS)
    yield from (f"warning: {warning}" for warning in warnings)


def _describe_rates(contents: FileTables, keys: Keys) -> Iterator[str]:
    rates = read_rates("inspected", contents, RatesSection.model_validate(keys), warnings := list[str]())
    assert rates.record
    yield rates.record["read_as"]
    if rates.by == "age":
        yield "by age: " + _samples("r", dict(enumerate(rates.values, rates.first)))
    else:
        yield "by policy year from 1: " + _samples("r", dict(enumerate(rates.values, 1)), SAMPLE_YEARS)
    yield from (f"warning: {warning}" for warning in warnings)


def _own_keys(keys: Keys, column: AgeColumn, choices: Sequence[AgeColumn]) -> Keys:
    own = keys | (more := selecting_keys(column, choices))
    return own | {"label": keys["label"] + more["label"]} if "label" in keys and "label" in more else own


def _by_header(keys: Keys, column: AgeColumn, choices: Sequence[AgeColumn]) -> Keys:
    """A header such as "Euro" says more than a letter, and stays right when a publisher adds a column."""
    own = _own_keys(keys, column, choices)
    for label in reversed(column.labels) if own.get("column") == column.letter else ():
        if any(map(str.isalpha, label)) and narrow(choices, own | {"column": label}) == [column]:
            return own | {"column": label}
    return own


def _found(file: InputFile, keys: Keys, axis: vocabulary.Axis) -> tuple[FileTables, list[AgeColumn]]:
    contents = find_columns(file, keys.get("age_column"), axis)
    with at(file.name):
        return contents, narrow(contents.columns, keys)


def _without_measure(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if key != "measure"}


def _curves(file: InputFile, keys: Keys) -> Inspection:
    contents, columns = _found(file, keys := _without_measure(keys), "term")

    def found(column: AgeColumn) -> FoundTable:
        kinds = possible_kinds(column)
        readings: list[Keys] = [{"kind": kind} for kind in kinds] if kinds not in ([], ["spot"]) else [{}]
        rivals = [curve_choices(columns, CurveSection.model_validate(keys | each)) for each in readings]
        lines = [_by_header(keys, column, among if column in among else columns) for among in rivals]
        return FoundTable("[curves.NAME]", list(map(dict.__or__, lines, readings)), partial(_describe_curve, contents))

    return Inspection(file.name, [partial(found, column) for column in columns])


def _rates(file: InputFile, keys: Keys, only_unnamed: bool = False) -> Inspection:
    contents, columns = _found(file, keys := _without_measure(keys), "age or year")

    def found(column: AgeColumn) -> FoundTable:
        readings = [{}] if stated_rows(column) else [{"by": by} for by in get_args(RatesBy)]
        own = _by_header(keys, column, columns)
        return FoundTable("[rates.NAME]", [own | each for each in readings], partial(_describe_rates, contents))

    shown = [column for column in columns if not only_unnamed or _may_be_rates(column)]
    return Inspection(contents.source(columns[0]), [partial(found, column) for column in shown])


def _may_be_rates(column: AgeColumn) -> bool:
    """Beside mortality, a column that names no measure and no year, and holds small numbers only."""
    texts = (cell.text for cell in column.cells if cell.text)
    is_unnamed = column.labels and not (column.traits.measure or column.traits.year)
    return bool(is_unnamed) and all(text.startswith(("0", ".")) or text.endswith("%") or text == "1" for text in texts)


def _mortality(file: InputFile, keys: Keys, year: int) -> Inspection:
    contents, columns = _found(file, keys, "age")
    tables, database = mortality_choices(columns, keys), Database()
    readings: list[Keys] = [{}]
    if has_durations(tables):
        readings = [{"select_by": rows} for rows in get_args(SelectBy)]
        tables = by_duration(tables, "attained_age")
    scales = scale_choices(columns, Source.model_validate(_without_measure(keys))) if not tables else []
    scales = [members for members in scales if members[0].traits.measure == "improvement" and "measure" not in keys]
    if not (tables or scales):
        raise BadInput(f"{file.name}: it has figures by age, but no death rates, survivors or improvement scale.")
    matrices = matrix_choices(tables)

    def table(column: AgeColumn) -> FoundTable:
        lines = [_own_keys(keys, column, tables) | each for each in readings]
        return FoundTable("[mortality.NAME]", lines, partial(_describe_table, database, contents, column))

    def scale(members: list[AgeColumn]) -> FoundTable:
        own = _own_keys(keys, members[0], [each[0] for each in scales])
        return FoundTable("[mortality.NAME.improvement]", [own], partial(_describe_scale, members))

    def matrix(shared: AgeColumn) -> FoundTable:
        own = _own_keys(keys, shared, list(matrices)) | {"valuation_year": year}
        lines = [own] if stated_years(matrices[shared][0]) else [own | {"years": each} for each in get_args(Years)]
        return FoundTable("[mortality.NAME]", lines, partial(_describe_matrix, database, contents))

    # An office's long file of past years is seldom meant as generations.
    shown = [shared for shared, (first, *_) in matrices.items() if stated_years(first) or not first.year_header]
    note = 'For generations, write valuation_year or birth_year in place of `year`, with years = "calendar" or "birth".'
    return Inspection(
        contents.source(columns[0]),
        [*(partial(table, column) for column in tables), *(partial(scale, members) for members in scales)],
        [partial(matrix, shared) for shared in shown],
        [note] * (len(shown) < len(matrices)),
    )


def _is_curve(column: AgeColumn) -> bool:
    texts = (*column.labels, *column.titles, column.sheet_name)
    speaks_of_interest = headed_as(column) or any(map(vocabulary.names_interest, texts))
    is_by_term = vocabulary.is_header_of(column.age_header, vocabulary.TERM)
    return bool(column.sheet) and stated_rows(column) != "age" and bool(is_by_term or speaks_of_interest)


def _likely_kind(file: InputFile, keys: Keys) -> SectionKind:
    columns: list[AgeColumn] = []
    with suppress(BadInput):
        columns = find_columns(file, keys.get("age_column"), "age").columns
    if any(column.traits.measure or stated_rows(column) for column in columns):
        return "mortality"
    with suppress(BadInput):
        if any(map(_is_curve, find_columns(file, keys.get("age_column"), "term").columns)):
            return "curves"
    with suppress(BadInput):
        others = find_columns(file, keys.get("age_column"), "age or year").columns
        if not columns or any(column.axis == "year" for column in others):
            return "rates"
    return "mortality"


def inspect_tables(file: InputFile, keys: Keys, kind: SectionKind | None, year: int) -> Inspection:
    """`keys` are those of a section. A table by age and year is shown for the valuation year `year`."""
    likely = kind or _likely_kind(file, keys)
    if likely != "mortality":
        return _curves(file, keys) if likely == "curves" else _rates(file, keys)
    found = _mortality(file, keys, year)
    columns = _found(file, keys, "age")[1]
    if not kind and "measure" not in keys and not has_durations(columns) and any(map(_may_be_rates, columns)):
        with suppress(BadInput):
            found.tables.extend(_rates(file, keys, only_unnamed=True).tables)
    return found
