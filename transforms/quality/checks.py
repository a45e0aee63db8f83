"""Runs the queries of sql/checks/ over some rows of a table."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import accumulate
from typing import Any

import polars as pl

from tarifwerk.config.dictionary import Column, Table
from tarifwerk.sql import statement

from ..database import Database
from .spot_legs import spot_legs

SPOT_CHECK = "sum_over_payments"  # slow, so it sees some cells of a table, not all
FEW_VALUES = 8  # comparing with each is quicker than a look-up
Axes = Mapping[str, list[Any]]


@dataclass(frozen=True)
class Failure:
    table: str
    check: str
    count: int
    example: dict[str, Any]

    def __str__(self) -> str:
        example = ", ".join(f"{name} = {value}" for name, value in self.example.items())
        found = f"{self.count:,} found" + f", such as {example}" * bool(example)
        return f"{self.table} fails {self.check}: {check_named(self.check).rule}\n  {found}"


@dataclass(frozen=True)
class Check:
    """The head of a check's file: a line with its rule, and a line that names the views that it reads."""

    rule: str
    reads: list[str]  # of VIEWS, of the table's `related`, or other tables


@cache
def check_named(name: str) -> Check:
    rule, reads, _ = statement(f"checks/{name}").split("\n", 2)
    return Check(rule.removeprefix("-- "), reads.removeprefix("-- Reads: ").split(", "))


@cache
def _database() -> Database:
    """Checks see the published rows alone, and not the tables that a run has loaded."""
    return Database()


def _numbers(table: Table) -> list[Column]:
    return [column for column in table.values if column.type in ("integer", "number")]


def checks_of(table: Table, has_count: bool, axes: Axes) -> list[str]:
    is_grid = set(axes) == set(table.key)
    general = {
        "rows_are_complete": has_count,
        "keys_follow_grid": table.key and is_grid,
        "keys_ascend": not is_grid,
        "values_in_range": _numbers(table),
    }
    return [*(check for check, applies in general.items() if applies), *table.checks]


def _index_on_axis(key: pl.Expr, axis: list[Any]) -> pl.Expr:
    """Null for a key that is not on the axis."""
    if isinstance(axis[0], int) and axis == list(range(axis[0], axis[0] + len(axis))):
        return pl.when(key.is_between(axis[0], axis[-1])).then(key - axis[0])
    if len(axis) > FEW_VALUES:
        return key.replace_strict(axis, range(len(axis)), default=None, return_dtype=pl.Int64)
    index = pl.lit(None, pl.Int8)
    for number, value in enumerate(axis):
        index = pl.when(key == value).then(pl.lit(number, pl.Int8)).otherwise(index)
    return index


@dataclass(frozen=True)
class CheckedRows:
    """Some rows of a table, with the views that a check can name. Only those it names are made."""

    table: Table
    checked: pl.DataFrame
    other_table: Callable[[str], pl.DataFrame]
    axes: Axes
    counts: list[tuple[int, int]]  # rows found and expected, for each file whose count is known
    # cached_property would make threads wait for each other.
    _placed: list[pl.DataFrame] = field(default_factory=list)

    def failures(self) -> Iterator[Failure]:
        for check in checks_of(self.table, bool(self.counts), self.axes):
            if check != SPOT_CHECK:
                yield from self.run(check)

    def run(self, check: str) -> Iterator[Failure]:
        views = {name: self._view(name) for name in check_named(check).reads}
        bad = _database().query(f"checks/{check}", {**self.table.metadata, **self.axes}, **views)
        if bad.height:
            # Carrying one number through a large query is quicker than carrying the whole row.
            example = self.checked[bad["row_index"][0]] if "row_index" in bad.columns else bad
            shown = example.row(0, named=True)
            if self.table.personal:
                # The message goes to logs and to Prefect, so it may point to a row but not quote it.
                row = {"row": bad["row_index"][0] + 1} if "row_index" in bad.columns else {}
                shown = {name: shown[name] for name in ("file_row", "column_name") if name in shown} or row
            yield Failure(self.table.name, check, bad.height, shown)

    def _view(self, name: str) -> pl.DataFrame:
        return VIEWS[name](self) if name in VIEWS else self.other_table(self.table.related.get(name, name))

    def checked_keys(self) -> pl.DataFrame:
        return self.checked[list(self.table.key)]

    def checked_numbers(self) -> pl.DataFrame:
        return self.checked[[column.name for column in _numbers(self.table)]]

    def checked_places(self) -> pl.DataFrame:
        if not self._placed:
            place = pl.lit(0, pl.Int64)
            for name in self.table.key:
                place = place * len(self.axes[name]) + _index_on_axis(pl.col(name), self.axes[name])
            # File by file, since columns in unequal chunks would all be copied on their way to DuckDB.
            lengths = self.checked.to_series().chunk_lengths()
            self._placed.append(
                pl.concat(
                    self.checked.slice(start, length)
                    .with_columns(place=place.fill_null(-1))
                    .with_row_index("row_index", start)
                    for start, length in zip(accumulate(lengths, initial=0), lengths, strict=False)
                )
            )
        return self._placed[0]

    def limits(self) -> pl.DataFrame:
        rows = [(column.name, column.minimum, column.maximum, column.nullable) for column in _numbers(self.table)]
        schema = {"column_name": pl.String, "minimum": pl.Float64, "maximum": pl.Float64, "nullable": pl.Boolean}
        return pl.DataFrame(rows, schema, orient="row")

    def row_counts(self) -> pl.DataFrame:
        return pl.DataFrame(self.counts, ["rows_found", "rows_expected"], orient="row")

    def spot_legs(self) -> pl.DataFrame:
        return spot_legs(self.table, self.checked, int(self.other_table("survival_paths")["age"].sort()[-1]))


VIEWS: dict[str, Callable[[CheckedRows], pl.DataFrame]] = {
    "checked": lambda rows: rows.checked,
    "checked_keys": CheckedRows.checked_keys,
    "checked_numbers": CheckedRows.checked_numbers,
    "checked_places": CheckedRows.checked_places,
    "limits": CheckedRows.limits,
    "row_counts": CheckedRows.row_counts,
    "spot_legs": CheckedRows.spot_legs,
}
