"""Lists of ages at death, from which a table is counted."""

import numpy as np
import polars as pl

from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import MAX_AGE
from tarifwerk.config.mortality import MortalitySection

from ...arrays import Floats
from ..formats.grid import Sheet
from ..formats.numbers import MARKS, is_number, to_number
from ..formats.sheets import read_sheets
from ..inputs import InputFile
from . import vocabulary
from .ages import plain
from .choosing import book_line

ROWS_SEARCHED = 100


def _sheet(file: InputFile, wanted: str | None) -> Sheet:
    sheets = [sheet for sheet in read_sheets(file) if sheet.cells.count().sum_horizontal().item()]
    if not sheets:
        raise BadInput("the file is empty. List one age at death a row.")
    fitting = [sheet for sheet in sheets if wanted is None or plain(sheet.name) == plain(wanted)]
    if len(fitting) != 1:
        raise BadInput(f"choose one of: {', '.join(book_line('sheet', sheet.name) for sheet in sheets)}")
    return fitting[0]


def _column(sheet: Sheet, wanted: str | None) -> tuple[str, int]:
    """The letter of the column of ages, and its first row."""
    head = sheet.cells.head(ROWS_SEARCHED)
    numbers = head.select(is_number(pl.all()))
    starts = {letter: numbers[letter].arg_true()[0] for letter in head.columns if numbers[letter].any()}
    for letter, start in starts.items():
        # Words between the header and the first number, such as "unknown", are faulty rows.
        named = [row for row, text in enumerate(head[letter][:start]) if text and _names_ages(text)]
        if named and len((head[letter][named[-1]] or "").split()) <= 3:
            starts[letter] = named[-1] + 1
    headers = {letter: "".join(head[letter][:start].drop_nulls().tail(1)) for letter, start in starts.items()}
    if wanted:
        fitting = [letter for letter, header in headers.items() if wanted == letter or plain(wanted) == plain(header)]
    elif any(vocabulary.measures_in(header) - {"other"} and not _names_ages(header) for header in headers.values()):
        raise BadInput("it holds counts or rates by age, not one row for each death. Give it as `path`.")
    else:
        fitting = [letter for letter, header in headers.items() if _names_ages(header)] or list(headers)
    if len(fitting) != 1:
        lines = ", ".join(book_line("column", header or letter) for letter, header in headers.items())
        raise BadInput(f"say which column holds the ages: {lines}" if lines else "no column holds numbers.")
    return fitting[0], starts[fitting[0]]


def _names_ages(header: str) -> bool:
    return bool(vocabulary.AGE_HEADER.search(plain(header)))


def read_ages_at_death(file: InputFile, section: MortalitySection) -> tuple[Floats, str]:
    """The ages, and how they were read. Every row from the first age on is one death."""
    sheet = _sheet(file, section.sheet)
    letter, start = _column(sheet, section.column)
    rows = sheet.cells.with_row_index("row", offset=1)[start:].filter(
        pl.any_horizontal(pl.exclude("row").is_not_null())
    )
    marks = (section.decimal,) if section.decimal else MARKS
    # No age has a thousands separator, so the lower reading of 1.250 is the right one.
    ages = rows.select(pl.min_horizontal(to_number(pl.col(letter), mark) for mark in marks)).to_series().to_numpy()
    for index in np.flatnonzero(~((ages >= 0) & (ages <= MAX_AGE)))[:1].tolist():
        raise BadInput(
            f"row {rows['row'][index]}: {rows[letter][index] or ''!r} is not an age from 0 to {MAX_AGE}. "
            "Correct or remove the row."
        )
    return ages, f"column {letter}" + (f' of sheet "{sheet.name}"' if sheet.name else "")
