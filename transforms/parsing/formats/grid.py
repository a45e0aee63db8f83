"""A grid of text cells, which every file format is turned into."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import MAX_CELLS, MAX_COLUMNS

from .numbers import Mark, evident_mark


@dataclass(frozen=True, eq=False)
class Sheet:
    """`cells` has columns A, B, ... of trimmed text, null where blank. Row 0 is the file's row 1."""

    name: str  # of the worksheet or the archive's member; empty for a plain file
    cells: pl.DataFrame
    separator: str | None = None  # None for workbooks and Parquet, whose numbers are written with a point
    # Of these formats' cells such as 12.000, those that hold text, whose point may part thousands.
    figures_as_text: frozenset[str] = frozenset()

    @cached_property
    def decimal(self) -> Mark | None:
        """The mark to assume for a number such as 1.234, or None where nothing tells."""
        if self.separator is None:
            return "."
        sample = self.cells.gather_every(1 + self.cells.height // 5_000)
        return evident_mark(pl.concat(sample.get_columns())) or ("." if self.separator == "," else None)


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def check_size(name: str, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise BadInput(
            f"{name}: {rows:,} rows by {columns:,} columns is over the limit of {MAX_CELLS:,} cells and "
            f"{MAX_COLUMNS:,} columns. Save only what is needed."
        )


def make_sheet(
    name: str, frame: pl.DataFrame, separator: str | None = None, figures_as_text: Iterable[str] = ()
) -> Sheet:
    frame.columns = [column_letter(index) for index in range(frame.width)]
    trimmed = pl.all().cast(pl.String).str.strip_chars().str.strip_chars("\ufeff\u200b")
    cells = frame.select(trimmed).select(pl.when(pl.all() != "").then(pl.all()))
    return Sheet(name, cells, separator, frozenset(figures_as_text))
