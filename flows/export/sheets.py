"""One table of a release as sheets of a tariff book: a list, or a matrix for each figure."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import polars as pl

from tarifwerk.config.dictionary import BESIDE_TARIFF, Column, Table

from ..store.release import Release
from ..store.table_files import read_parquet
from . import columns
from .display import Display, Style
from .excel import SheetColumn, Workbook

MOST_ACROSS = 500
COIN_DIGITS = 3  # the most that a spreadsheet shows below a fraction's line


def _literal(text: str) -> str:
    return '"{}"'.format(text.replace('"', '"\\""')) if text else ""


def number_format(display: Display, style: Style, is_charged: bool = False) -> str | None:
    """A cell holds one number, so a charged price in old coins is shown as a fraction of the unit."""
    digits = f"#,##0.{'0' * style.decimals}" if style.decimals else "#,##0"
    if style.kind == "money":
        before, after = map(_literal, display.around_money)
        if is_charged and display.coins and len(parts := str(display.coins[0][1])) <= COIN_DIGITS:
            digits = f"0 {'?' * len(parts)}/{parts}"
        return before + digits + after
    if style.kind == "date" and display.locale:
        from babel.dates import get_date_format

        pattern = get_date_format("short", display.locale).pattern.lower()
        if re.fullmatch(r"[dmy./ -]+", pattern):
            return re.sub(r"([dmy])\1*", lambda part: part[1] * (4 if part[1] == "y" else 2), pattern)
    known = {"rate": "0.00###%", "percent": f"{digits.removeprefix('#,##')}%"}
    return known.get(style.kind, digits if style.kind == "number" and style.decimals is not None else None)


def column_format(display: Display, table: Table, column: Column) -> str | None:
    is_charged = table.kind == "tariff" and column.name.startswith("charged_")
    return number_format(display, columns.style(display, table, column), is_charged)


def key_across(table: Table, axes: Mapping[str, Sequence[Any]]) -> str | None:
    """The key column across the top of a matrix: the year, the second age, the months or a term."""
    if table.kind == "derived" or "age_x" not in table.key:
        return None
    if "year" in table.key:
        return "year" if table.kind in BESIDE_TARIFF else None
    whole = [column.name for column in table.columns if column.type == "integer"]
    terms = [name for name in reversed(table.metadata.get("axes", ())) if name in whole]
    wishes = ("age_y", "months_x", *terms) if table.kind == "tariff" else table.key[-1:] * ("age_y" in table.key)
    return next((name for name in wishes if 1 < len(axes.get(name, ())) <= MOST_ACROSS), None)


def sheet_values(table: Table) -> list[Column]:
    """The reserves' columns that only serve their check are left to the files."""
    shown = columns.shown_values(table)
    return [column for column in shown if not (table.kind == "reserves" and column.name.endswith("_in_year"))]


@dataclass(frozen=True, eq=False)
class TableSheets:
    display: Display
    release: Release
    table: Table

    def _frames(self, names: Sequence[str]) -> Iterator[pl.DataFrame]:
        """polars reads some of the names that a book can give a column as patterns, so columns go by their places."""
        for path in self.release.parquet(self.table.name):
            frame = read_parquet(path, None if self.table.kind == "derived" else list(names))
            yield pl.DataFrame([frame[name].alias(str(place)) for place, name in enumerate(names)])

    @cached_property
    def _keys(self) -> dict[str, list[Any]]:
        """The values of each key column."""
        found: dict[str, set[Any]] = {name: set() for name in self.table.key}
        for frame in self._frames(self.table.key) if found else ():
            for values, cells in zip(found.values(), frame, strict=True):
                values.update(cells.unique())
        return {name: sorted(values, key=lambda value: (value is None, value)) for name, values in found.items()}

    @cached_property
    def across(self) -> str | None:
        return key_across(self.table, self._keys)

    @cached_property
    def _down(self) -> list[Column]:
        """A key with one value goes into the caption, but a row is never left without one."""
        keys = [column for column in self.table.columns[: len(self.table.key)] if column.name != self.across]
        return [column for column in keys if len(self._keys[column.name]) != 1] or keys[-1:]

    @property
    def figures(self) -> Sequence[Column | None]:
        """One for each sheet. None stands for the list of all."""
        return sheet_values(self.table) if self.across else [None]

    def _heading(self, column: Column) -> str:
        return columns.heading(self.display, self.table, column)

    def _shown(self, column: Column, value: Any) -> str:
        return self.display.value(columns.style(self.display, self.table, column), value)

    def title(self, figure: Column | None) -> str:
        title = columns.table_heading(self.display, self.table)
        return f"{title} – {self._heading(figure)}" if figure else title

    def _caption(self) -> str:
        keys = {column.name: column for column in self.table.columns[: len(self.table.key)]}
        fixed = [column for column in keys.values() if column not in self._down and column.name != self.across]
        words = [f"{self._heading(column)}: {self._shown(column, self._keys[column.name][0])}" for column in fixed]
        if self.across:
            words.append(self.display.gettext("Across the top: {key}", key=self._heading(keys[self.across])))
        return " · ".join(words)

    def _sheet_column(self, column: Column) -> SheetColumn:
        """Wide enough for its longest cell, since a spreadsheet shows #### in place of a number that does not fit."""
        longest: list[Any] = [None]
        for (cells,) in self._frames([column.name]):
            if cells.dtype.is_numeric() or cells.dtype.is_temporal():
                longest += [cells.min(), cells.max()]
            else:
                longest += cells.unique().head(1000).to_list()
        display = self.display
        form, style = column_format(display, self.table, column), columns.style(display, self.table, column)
        if display.coins:  # a cell has the first unit alone
            display = replace(display, currency={"name": f"  {display.coins[0][0]}"})
        texts = [*(display.value(style, value) for value in longest), "0" * 10 * (column.type == "number" and not form)]
        return SheetColumn(self._heading(column), form, max(map(len, texts)), style.words)

    def _matrix_rows(self, across: str, figure: Column) -> Iterator[list[Any]]:
        """One matrix below the other, for each rate and mode. Only a term can run on from one file to the next."""
        places = {value: place for place, value in enumerate(self._keys[across])}
        frames = self._frames([*(column.name for column in self._down), across, figure.name])
        for frame in [pl.concat(frames)] if across in self.table.metadata.get("axes", ()) else frames:
            *down, top, value = frame.columns
            lines = frame.group_by(down).agg(top, value).sort(down)
            for *key, tops, values in lines.iter_rows():
                cells = [None] * len(places)
                for one, cell in zip(tops, values, strict=True):
                    cells[places[one]] = cell
                yield [*key, *cells]

    def write(self, workbook: Workbook, name: str, figure: Column | None, remark: str) -> None:
        keys = list(map(self._sheet_column, self._down))
        rows: Iterator[Sequence[Any]]
        if self.across and figure:
            cells, rows = self._sheet_column(figure), self._matrix_rows(self.across, figure)
            values = [cells._replace(heading=value) for value in self._keys[self.across]]
        else:
            listed = [*self._down, *sheet_values(self.table)]
            values = list(map(self._sheet_column, listed[len(keys) :]))
            rows = (row for frame in self._frames([column.name for column in listed]) for row in frame.iter_rows())
        titles = [self.title(figure), "\n".join(filter(None, [remark, self._caption()]))]
        workbook.add_rows(name, [*keys, *values], rows, keys=len(keys), titles=titles)
