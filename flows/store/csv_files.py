"""CSV, for programs and for Excel in any country."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import polars as pl

# A spreadsheet runs a CSV cell that starts like this as a formula, unless it is a plain number.
FORMULA = r"^[=+\-@\t\r]"
NUMBER = r"^[+\-]?\d+([.,]\d+)?$"
# Text that needs neither quotes nor an apostrophe, and numbers without an exponent.
PLAIN = {str: re.compile(r"\w[\w ().*]*"), int: re.compile(r"-?\d+"), float: re.compile(r"-?\d+\.\d+")}


class Dialect(NamedTuple):
    separator: str
    decimal_mark: str
    start: str  # without a byte-order mark Excel takes UTF-8 for the local code page


DIALECTS = {"comma": Dialect(",", ".", ""), "semicolon": Dialect(";", ",", "\ufeff")}


def _as_text(column: pl.Series) -> pl.Series:
    cells = column.alias("")  # polars would read a name such as ^a$ as a pattern
    if not cells.str.contains(FORMULA).any():
        return column
    is_formula = cells.str.contains(FORMULA) & ~cells.str.contains(NUMBER)
    return ("'" + cells).zip_with(is_formula.fill_null(False), cells).alias(column.name)


def _write_frame(frame: pl.DataFrame, file: IO[bytes], dialect: Dialect, is_first: bool) -> None:
    import polars as pl

    safe = pl.DataFrame([_as_text(cells) if cells.dtype == pl.String else cells for cells in frame])
    safe.columns = _as_text(pl.Series(frame.columns)).to_list()
    safe.write_csv(
        file,
        include_header=is_first,
        include_bom=is_first and bool(dialect.start),
        separator=dialect.separator,
        decimal_comma=dialect.decimal_mark == ",",
    )


def write_csv(frames: Iterable[pl.DataFrame], file: IO[bytes], dialect: str = "comma") -> None:
    """Numbers keep every digit. Text that looks like a formula gets an apostrophe in front."""
    for number, frame in enumerate(frames):
        _write_frame(frame, file, DIALECTS[dialect], number == 0)


def csv_pieces(frames: Iterable[pl.DataFrame], dialect: str) -> Iterator[bytes]:
    """The same bytes, for a socket or a pipe, whose reader may leave at any time."""
    for number, frame in enumerate(frames):
        _write_frame(frame, buffer := io.BytesIO(), DIALECTS[dialect], number == 0)
        yield buffer.getvalue()


def plain_csv(rows: Sequence[Sequence[Any]], dialect: str) -> bytes | None:
    """What `write_csv` would write, without waiting for polars to load; None if a cell needs its care."""
    if not all(type(cell) in PLAIN and PLAIN[type(cell)].fullmatch(str(cell)) for row in rows for cell in row):
        return None
    separator, decimal_mark, start = DIALECTS[dialect]
    lines = (
        separator.join(cell if isinstance(cell, str) else str(cell).replace(".", decimal_mark) for cell in row)
        for row in rows
    )
    return (start + "".join(f"{line}\n" for line in lines)).encode()
