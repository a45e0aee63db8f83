"""The release's Excel workbook: its basis, every tariff, and the other tables that are small enough."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from tarifwerk.config.dictionary import Column, Table
from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import EXCEL_ROWS

from ..store.manifest import StoredFile
from ..store.release import Release, sha256_of
from ..store.staging import durable_file
from ..store.table_files import read_parquet
from .excel import Workbook, new_workbook, number_formats
from .wording import BACKGROUND, Terms, curve_and_rate_terms, general_terms, label, mortality_terms, table_terms

# Excel needs minutes to open more prices than this.
MOST_PRICES = 20_000_000
# A table that is no tariff goes in if it has at most this many values.
SMALL_TABLE = 250_000
TITLE_ROWS = 2


@dataclass(frozen=True)
class Worksheet:
    name: str
    table: Table
    matrix_of: Column | None  # None for a list with all the table's columns

    @property
    def contents(self) -> str:
        return f"{self.table.title} – {label(self.matrix_of.name)}" if self.matrix_of else self.table.title


def _is_matrix(table: Table) -> bool:
    return table.key[-1:] == ("age_y",) and "age_x" in table.key and table.kind != "derived"


def refuse_large_workbook(partitions: Iterable[tuple[Table, int, int]]) -> None:
    """Takes each file's table, rows and number of ages y, which are all known before any work is done."""
    rows, prices = Counter[str](), Counter[str]()
    for table, count, ages_y in partitions:
        if table.kind == "tariff":
            rows[table.metadata["plan"]] += count // max(1, ages_y * _is_matrix(table))
            prices[table.metadata["plan"]] += count * len(table.values)
    cure = 'Give it fewer rates, modes or ages, or remove "xlsx" from formats under [output].'
    for plan, count in rows.items():
        if count + TITLE_ROWS >= EXCEL_ROWS:
            raise BadInput(f"plans.{plan}: its sheet needs {count:,} rows, and Excel has {EXCEL_ROWS:,}. {cure}")
    if prices.total() > MOST_PRICES:
        raise BadInput(
            f"plans.{prices.most_common(1)[0][0]}: with this plan the workbook holds {prices.total():,} prices, "
            f"and the limit is {MOST_PRICES:,}. {cure}"
        )


def _sheets(workbook: Workbook, staged: Release) -> Iterator[Worksheet]:
    for table in sorted(staged.tables.values(), key=lambda table: table.kind != "tariff"):
        is_small = staged.rows(table.name) * max(1, len(table.values)) <= SMALL_TABLE
        if table.personal or table.kind in BACKGROUND or not (is_small or table.kind == "tariff"):
            continue
        name = table.name.removeprefix("tariff_") if table.kind == "tariff" else table.name
        if _is_matrix(table):
            for column in table.values:
                short = column.name.replace("annual_contribution", "annual").replace("_premium", "")
                yield Worksheet(workbook.sheet_name(f"{name[: max(10, 30 - len(short))]} {short}"), table, column)
        else:
            yield Worksheet(workbook.sheet_name(name), table, None)


def _basis(staged: Release, sheets: list[Worksheet]) -> Iterator[tuple[str, Terms]]:
    included = {sheet.table.name: sheet.table for sheet in sheets}
    yield "Sheets", [(sheet.name, sheet.contents) for sheet in sheets]
    if terms := general_terms(staged):
        yield "Rates and methods", terms
    for name, record in staged.manifest.mortality.items():
        yield f"Mortality: {name}", mortality_terms(record)
    yield from curve_and_rate_terms(staged)
    for table in included.values():
        yield table.title, table_terms(staged, table) + [(column.name, column.meaning) for column in table.values]
    if others := [table for table in staged.tables.values() if table.name not in included and not table.personal]:
        cure = "rows. Take a slice with tarifwerk sql and --output slice.xlsx."
        yield "Not in this workbook", [(table.name, f"{staged.rows(table.name):,} {cure}") for table in others]


def _matrix_rows(staged: Release, table: Table, column: str, ages_y: list[int]) -> Iterator[list[Any]]:
    """One matrix below the other, for each rate and mode. A file never ends within a row."""
    places = {age: place for place, age in enumerate(ages_y)}
    for frame in _frames(staged, table, [*table.key, column]):
        for *key, ages, values in frame.group_by(table.key[:-1], maintain_order=True).agg("age_y", column).iter_rows():
            cells = [None] * len(ages_y)
            for age, value in zip(ages, values, strict=True):
                cells[places[age]] = value
            yield [*key, *cells]


def _frames(staged: Release, table: Table, columns: list[str] | None = None) -> Iterator[pl.DataFrame]:
    return (read_parquet(path, columns) for path in staged.parquet(table.name))


def _write_sheet(workbook: Workbook, staged: Release, sheet: Worksheet) -> None:
    table, formats = sheet.table, number_formats(sheet.table)
    if column := sheet.matrix_of:
        row_keys = table.key[:-1]
        ages_y = sorted({age for frame in _frames(staged, table, ["age_y"]) for age in frame["age_y"].unique()})
        workbook.add_rows(
            sheet.name,
            [*row_keys, *ages_y],
            _matrix_rows(staged, table, column.name, ages_y),
            [*map(formats.get, row_keys), *[formats.get(column.name)] * len(ages_y)],
            keys=len(row_keys),
            titles=[sheet.contents, f"{column.meaning}. Age of x down the side, age of y across the top."],
        )
    else:
        workbook.add_rows(
            sheet.name,
            table.column_names,
            (row for frame in _frames(staged, table) for row in frame.iter_rows()),
            list(map(formats.get, table.column_names)),
            keys=len(table.key),
            titles=[sheet.contents, "The sheet Basis explains the columns."],
        )


def write_workbooks(staged: Release) -> list[StoredFile]:
    """Nothing in the workbook depends on the version or the day, so the same book gives the same bytes."""
    refuse_large_workbook(
        (staged.tables[name], partition.rows, len(partition.axes.get("age_y", ())))
        for name, partitions in staged.partitions.items()
        for partition in partitions
    )
    name = f"xlsx/{staged.book}.xlsx"
    path = staged.path / name
    with durable_file(path) as file, new_workbook(file) as workbook:
        basis = workbook.sheet_name("Basis")
        sheets = list(_sheets(workbook, staged))
        workbook.add_terms(basis, staged.manifest.title, _basis(staged, sheets), [s.name for s in sheets])
        for sheet in sheets:
            _write_sheet(workbook, staged, sheet)
    return [StoredFile(name, path.stat().st_size, sha256_of(path))]
