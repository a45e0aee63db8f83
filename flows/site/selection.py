"""Some rows of a table, chosen by a filter such as `interest=0.04&age_x=60..70`. No SQL is involved."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property
from typing import Any, Self

import polars as pl
import pyarrow.parquet as pq

from tarifwerk.config.dictionary import Column, Table
from tarifwerk.config.errors import BadInput, suggestion
from tarifwerk.config.rates import from_percent

from ..export.wording import choices
from ..store.manifest import StoredPartition
from ..store.table_files import schema_of
from .public_release import PublicRelease

BATCH_ROWS = 8_192
MOST_VALUES = 500
# No leading zero: "0,04" is a decimal comma, and must not pass as the list of 0 and 4.
INTEGER = re.compile(r"-?(0|[1-9][0-9]{0,17})")
NUMBER = re.compile(rf"{INTEGER.pattern}(\.[0-9]{{1,30}})?([eE][-+]?[0-9]{{1,2}})?")
EXAMPLES = {
    "integer": "a whole number such as 60, a list such as 60,65 or a range such as 60..70",
    "number": "a number such as 0.04, a list such as 0.03,0.04 or a range such as 0.03..0.05",
    "boolean": "true or false",
    "date": "a date such as 2026-12-31, or a range of two",
    "datetime": "a time such as 2026-12-31T12:00, or a range of two",
}


@dataclass(frozen=True)
class Condition:
    """Met by any of the values, and within any of the ranges. A range's open end is None."""

    values: tuple[Any, ...] = ()
    ranges: tuple[tuple[Any, Any], ...] = ()

    def holds(self, value: Any) -> bool:
        return value in self.values or any(
            (low is None or low <= value) and (high is None or value <= high) for low, high in self.ranges
        )

    def expression(self, column: pl.Series) -> pl.Expr:
        """Takes the cells, not their name: a user's column may be called `*`, which polars reads as a pattern."""
        cells, values = pl.lit(column), pl.Series(self.values, dtype=column.dtype)
        within = (
            cells.is_between(cells if low is None else pl.lit(low), cells if high is None else pl.lit(high))
            for low, high in self.ranges
        )
        return pl.any_horizontal(cells.is_in(values.implode(), nulls_equal=True), *within)


@dataclass(frozen=True)
class Selection:
    public: PublicRelease
    table: Table
    conditions: Mapping[str, Condition]
    columns: tuple[str, ...]

    @classmethod
    def whole(cls, public: PublicRelease, table: Table) -> Self:
        return cls(public, table, {}, tuple(table.column_names))

    def where(self, values: Mapping[str, Any]) -> Self:
        return replace(self, conditions={**self.conditions, **{n: Condition((v,)) for n, v in values.items()}})

    @cached_property
    def partitions(self) -> list[StoredPartition]:
        """Only these files can hold one of the rows."""
        return [
            partition
            for partition in self.public.release.partitions[self.table.name]
            if all(
                any(map(test.holds, partition.axes[n])) for n, test in self.conditions.items() if n in partition.axes
            )
        ]

    def frames(self) -> Iterator[pl.DataFrame]:
        """Small frames in key order, none of them empty."""
        needed = list(dict.fromkeys([*self.columns, *self.conditions]))
        for partition in self.partitions:
            with self.public.location(partition.files["parquet"].path).open("rb") as file:
                parquet = pq.ParquetFile(file, buffer_size=2**16, pre_buffer=False)
                for batch in parquet.iter_batches(BATCH_ROWS, columns=needed, use_threads=False):
                    frame = pl.DataFrame(batch)
                    for name, condition in self.conditions.items():
                        frame = frame.filter(condition.expression(frame[name]))
                    if frame.height:
                        yield pl.DataFrame([frame[name] for name in self.columns])

    @property
    def empty(self) -> pl.DataFrame:
        schema = schema_of(self.table)
        return pl.DataFrame(schema={name: schema[name] for name in self.columns})

    def head(self, rows: int) -> pl.DataFrame:
        found = self.empty
        for frame in self.frames():
            if (found := found.vstack(frame)).height >= rows:
                break
        return found.head(rows)

    def has_more_than(self, rows: int) -> bool:
        if sum(partition.rows for partition in self.partitions) <= rows:
            return False
        frames = replace(self, columns=self.columns[:1]).frames()
        return any((rows := rows - frame.height) < 0 for frame in frames)


def _value(column: Column, text: str) -> Any:
    try:
        match column.type:
            case "integer" if INTEGER.fullmatch(text):
                return int(text)
            case "number" if NUMBER.fullmatch(digits := text.removesuffix("%").strip()):
                return from_percent(digits) if text.endswith("%") else float(digits)
            case "boolean" if text in ("true", "false"):
                return text == "true"
            case "date":
                return date.fromisoformat(text)
            case "datetime" if not (moment := datetime.fromisoformat(text)).tzinfo:
                return moment
    except ValueError:
        pass
    raise BadInput(f'{column.name}: "{text[:40]}" cannot be read. Write {EXAMPLES[column.type]}.')


def _condition(column: Column, texts: list[str]) -> Condition:
    entries = [entry for text in texts for entry in text.split(",")]
    if len(entries) > MOST_VALUES:
        raise BadInput(f"{column.name}: a list holds at most {MOST_VALUES} values. Write a range such as 60..70.")
    if column.type == "string":
        return Condition(tuple({*entries, *texts}))  # a comma may be part of the text
    values, ranges = [], list[tuple[Any, Any]]()
    for entry in entries:
        low, is_range, high = entry.partition("..")
        if not is_range or not (low or high) or column.type == "boolean":
            values.append(_value(column, entry))
            continue
        ends = (_value(column, low) if low else None, _value(column, high) if high else None)
        if low and high and ends > ends[::-1]:
            raise BadInput(f"{column.name}: the range {entry} runs backwards. Write {high}..{low}.")
        ranges.append(ends)
    if any(high is None and low is None and start <= end for start, high in ranges for low, end in ranges):
        raise BadInput(f"{column.name}: ranges add up, so these take every row. Write one such as 60..70.")
    return Condition(tuple(values), tuple(ranges))


def _refuse_off_grid(public: PublicRelease, table: Table, name: str, condition: Condition) -> None:
    """A file that silently lacked one of the values asked for would be worse than none."""
    known = public.release.axis(table.name, name)
    missing = [value for value in condition.values if value not in known and "," not in str(value)]
    if known and (missing or not any(map(condition.holds, known))):
        fault = f'has no "{str(missing[0])[:40]}"' if missing else "has no value in that range"
        raise BadInput(f"{name}: {table.name} {fault}. It has {choices(known)}.")


def parse_selection(public: PublicRelease, table: Table, query: Iterable[tuple[str, str]]) -> Selection:
    """`columns=a,b` picks columns; every other name is a column to filter by."""
    columns, given = {column.name: column for column in table.columns}, dict[str, list[str]]()
    for name, text in query:
        given.setdefault(name, []).append(text)
    picked = [name for text in given.pop("columns", []) for name in ([text] if text in columns else text.split(","))]
    for name in [*picked, *given]:
        if name not in columns:
            raise BadInput(f'{table.name} has no column "{name[:64]}". {suggestion(name[:64], columns)}')
    conditions = {name: _condition(columns[name], texts) for name, texts in given.items()}
    for name, condition in conditions.items():
        _refuse_off_grid(public, table, name, condition)
    return Selection(public, table, conditions, tuple(dict.fromkeys(picked or columns)))
