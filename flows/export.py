"""Frames to the files that people take away."""

from collections.abc import Iterable
from typing import IO

import polars as pl

# A spreadsheet runs a CSV cell that starts like this as a formula, unless it is a plain number.
FORMULA = r"^[=+\-@\t\r]"
NUMBER = r"^[+\-]?\d+([.,]\d+)?$"


def _as_text(cells: pl.Series) -> pl.Series:
    if not cells.str.contains(FORMULA).any():
        return cells
    is_formula = cells.str.contains(FORMULA) & ~cells.str.contains(NUMBER)
    return ("'" + cells).zip_with(is_formula.fill_null(False), cells).alias(cells.name)


def write_csv(frames: Iterable[pl.DataFrame], file: IO[bytes]) -> None:
    """Numbers keep every digit. Text that looks like a formula gets an apostrophe in front."""
    for number, frame in enumerate(frames):
        safe = pl.DataFrame([_as_text(cells) if cells.dtype == pl.String else cells for cells in frame])
        safe.columns = _as_text(pl.Series(frame.columns)).to_list()
        safe.write_csv(file, include_header=number == 0)
