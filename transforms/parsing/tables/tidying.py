"""Mends a sheet whose layout would hide its table: lines in one cell, units beside the ages, and padding."""

import re
from contextlib import suppress
from dataclasses import replace

import polars as pl

from tarifwerk.config.errors import BadInput

from ..formats.delimited import read_delimited
from ..formats.grid import Sheet
from ..formats.numbers import is_number
from ..inputs import InputFile
from .ages import SHORTER_THAN_A_YEAR, plain

MOST_UNITS = 12
ZERO = r"^0(?:[.,]0*)?$"


def _split_lines(sheet: Sheet) -> Sheet:
    """A spreadsheet that expects another separator opens a CSV file as one column, and may save it so."""
    if sheet.separator is None and sheet.cells.width == 1:
        text = "\n".join(sheet.cells.to_series().fill_null(""))
        with suppress(BadInput):
            if (split := read_delimited(InputFile(sheet.name, text.encode()), sheet.name)).separator != " ":
                return split
    return sheet


def _with_units_joined(ages: pl.Series, units: pl.Series) -> tuple[pl.Series, pl.Series]:
    """A unit such as "weeks" in the cell beside an age holds until the next one, or until the ages start again."""
    is_whole = ages.str.contains(r"^[0-9]{1,3}$").fill_null(False)
    named = units.filter(is_whole).drop_nulls().unique()
    if len(named) > MOST_UNITS:
        return ages, units
    bare = {text: plain(text).strip("()[] ") for text in named}
    short = {text: word for text, word in bare.items() if re.fullmatch(r"[^\W\d]+\.?", word)}
    short = {text: word for text, word in short.items() if SHORTER_THAN_A_YEAR.search(f"1 {word}")}
    # A lone m or w is more often a sex.
    if not any(len(word) > 1 or not word.isascii() for word in short.values()):
        return ages, units
    labels, rest, unit, before = ages.to_list(), units.to_list(), None, -1
    for row in is_whole.arg_true():
        age = int(labels[row])
        unit = short.get(rest[row]) if rest[row] or age <= before else unit
        labels[row], rest[row], before = f"{age} {unit}" if unit else labels[row], None, age
    return pl.Series(ages.name, labels, pl.String), pl.Series(units.name, rest, pl.String)


def _without_zero_rows(cells: pl.DataFrame) -> pl.DataFrame:
    """Formulas below a table's end give rows of zeros. One such row after age 1 is age 0 of a falling table."""
    rows = cells.select(
        figures=pl.sum_horizontal(is_number(pl.all())), zeros=pl.sum_horizontal(pl.all().str.contains(ZERO))
    ).with_row_index()
    last = rows.filter(pl.col("figures") > pl.col("zeros"), pl.col("figures") > 1)["index"].last()
    if not isinstance(last, int):
        return cells
    padding = rows.filter(pl.col("index") > last, pl.col("zeros") > 1)["index"]
    if padding.is_empty() or (len(padding) == 1 and "1" in cells.row(last)):
        return cells
    return cells.select(pl.when(~pl.row_index().is_in(padding.implode())).then(pl.all()))


def tidied(sheet: Sheet) -> Sheet:
    sheet = _split_lines(sheet)
    columns = sheet.cells.get_columns()
    has_words = sheet.cells.head(1000).select(pl.all().str.contains(r"^\D+$").sum()).row(0) if columns else ()
    for index in range(len(columns) - 1):
        if has_words[index + 1]:
            columns[index : index + 2] = _with_units_joined(columns[index], columns[index + 1])
    cells = pl.DataFrame(columns)
    has_zeros = any(column.tail(1000).str.contains(ZERO).any() for column in columns[:10])
    return replace(sheet, cells=_without_zero_rows(cells) if has_zeros else cells)
