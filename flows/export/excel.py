"""Excel workbooks, written row by row. Numbers stay numbers, and text stays text."""

import math
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date, datetime
from decimal import Decimal
from typing import IO, Any

from tarifwerk.config.dictionary import Table
from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import EXCEL_COLUMNS, EXCEL_ROWS

from .wording import Terms, decimals

CELL_CHARACTERS = 32_767
NAME_CHARACTERS = 31
EXACT_DIGITS = 15
TEXT_WIDTH = 100
INK = "#1d3a4f"
HEADER = {"bold": True, "font_color": "white", "bg_color": INK, "align": "center"}


def number_formats(table: Table) -> dict[str, str]:
    formats = {c.name: f"#,##0.{'0' * places}" for c in table.columns if (places := decimals(table, c))}
    percentages = {"fraction a year": "0.00###%", "fraction": "0.00%"}
    return formats | {c.name: percentages[c.unit] for c in table.columns if c.unit in percentages}


def _close_row_file(sheet: Any) -> None:
    """Each sheet would hold a file open to the end, and a large book has more than a process may.

    XlsxWriter has no public call for this. A version without the private one still writes the same workbook.
    """
    if close := getattr(sheet, "_opt_close", None):
        close()


class _Outlet:
    """After a fault XlsxWriter leaves its zip open, which would write to the file when it is collected."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file: IO[bytes] | None = file  # None drops all further writes
        self._position = 0

    def write(self, content: bytes) -> int:
        return self.file.write(content) if self.file else len(content)

    def seek(self, position: int) -> int:
        self._position = position
        return self.file.seek(position) if self.file else position

    def tell(self) -> int:
        return self.file.tell() if self.file else self._position

    def flush(self) -> None:
        if self.file:
            self.file.flush()


class Workbook:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._names = {"history"}  # Excel keeps this one for itself
        self._styles: dict[str, Any] = {}

    def sheet_name(self, wish: str) -> str:
        """Reserves the nearest name that Excel allows."""
        wish = re.sub(r"[\[\]:*?/\\']", "_", wish)
        name, number = wish[:NAME_CHARACTERS], 1
        while name.lower() in self._names:
            number += 1
            name = f"{wish[: NAME_CHARACTERS - len(str(number)) - 1]}~{number}"
        self._names.add(name.lower())
        return name

    def add_terms(
        self, name: str, title: str, sections: Iterable[tuple[str, Terms]], links: Iterable[str] = ()
    ) -> None:
        """A sheet of text. A term that is one of `links` leads to the sheet of that name."""
        sheet, row, sheets = self._book.add_worksheet(name), 0, set(links)
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 34)
        sheet.set_column(1, 1, TEXT_WIDTH)
        sheet.fit_to_pages(1, 0)
        self._text(sheet, 0, 0, title, self._style(bold=True, font_size=16, font_color=INK))
        for heading, terms in sections:
            row += 2
            self._text(sheet, row, 0, heading, self._style(bold=True, font_size=12, font_color=INK))
            for term, text in terms:
                row += 1
                if term in sheets:
                    link = self._style(valign="top", font_color="#0b5cad", underline=1)
                    sheet.write_url(row, 0, f"internal:'{term}'!A1", link, term)
                else:
                    self._text(sheet, row, 0, term, self._style(valign="top", font_color="#555555"))
                self._text(sheet, row, 1, text[:CELL_CHARACTERS], self._style(valign="top", text_wrap=True))

    def add_rows(
        self,
        name: str,
        header: Sequence[Any],
        rows: Iterable[Sequence[Any]],
        formats: Sequence[str | None] = (),
        keys: int = 0,
        titles: Sequence[str] = (),
    ) -> None:
        """The header and the first `keys` columns stay in view, and come again on every printed page."""
        if len(header) > EXCEL_COLUMNS:
            raise BadInput(f"a sheet holds {EXCEL_COLUMNS:,} columns, and there are {len(header):,}. Take fewer.")
        sheet, top = self._book.add_worksheet(name), len(titles)
        styles = [self._style(num_format=form) if form else None for form in formats or [None] * len(header)]
        for row, title in enumerate(titles):
            self._text(sheet, row, 0, title, self._style(bold=row == 0, font_color=INK))
        for column, heading in enumerate(header):
            sheet.set_column(column, column, min(40, max(11 if column < keys else 14, len(str(heading)) + 4)))
            self._cell(sheet, top, column, heading, self._style(**HEADER))
        row = top
        for row, cells in enumerate(rows, top + 1):
            if row >= EXCEL_ROWS:
                raise too_many_rows("Narrow it with WHERE, or write CSV or Parquet.")
            for column, cell in enumerate(cells):
                if cell is not None:
                    self._cell(sheet, row, column, cell, styles[column])
        sheet.freeze_panes(top + 1, keys)
        sheet.autofilter(top, 0, row, (keys or len(header)) - 1)
        sheet.set_landscape()
        sheet.repeat_rows(top)
        if keys:
            sheet.repeat_columns(0, keys - 1)
        _close_row_file(sheet)

    def _style(self, **properties: Any) -> Any:
        if (key := repr(properties)) not in self._styles:
            self._styles[key] = self._book.add_format(properties)
        return self._styles[key]

    def _cell(self, sheet: Any, row: int, column: int, cell: Any, style: Any) -> None:
        kind = type(cell)
        if (kind in (float, Decimal) and math.isfinite(cell)) or (kind is int and abs(cell) < 10**EXACT_DIGITS):
            sheet.write_number(row, column, cell, style)
        elif kind is bool:
            sheet.write_boolean(row, column, cell, style)
        elif kind in (date, datetime) and cell.year > 1900:  # Excel has no earlier dates, and miscounts 1900
            form = "yyyy-mm-dd" if kind is date else "yyyy-mm-dd hh:mm:ss"
            sheet.write_datetime(row, column, cell, self._style(num_format=form))
        else:
            self._text(sheet, row, column, str(cell), style)

    def _text(self, sheet: Any, row: int, column: int, text: str, style: Any) -> None:
        if len(text) > CELL_CHARACTERS:
            raise BadInput(f"a cell holds {CELL_CHARACTERS:,} characters, and row {row + 1} has more. Write CSV.")
        if text.startswith("<r>") and text.endswith("</r>"):
            text += " "  # XlsxWriter would take it for its own markup, and copy it unescaped
        sheet.write_string(row, column, text, style)


def too_many_rows(cure: str) -> BadInput:
    return BadInput(f"an Excel sheet holds {EXCEL_ROWS:,} rows with its header, and this needs more. {cure}")


@contextmanager
def new_workbook(file: IO[bytes]) -> Iterator[Workbook]:
    """The same cells give the same bytes. Nothing is written to `file` until all cells are there."""
    import xlsxwriter

    with tempfile.TemporaryDirectory(prefix="tarifwerk-", ignore_cleanup_errors=True) as folder:
        outlet = _Outlet(file)
        book = xlsxwriter.Workbook(outlet, {"constant_memory": True, "tmpdir": folder})
        book.set_properties({"created": datetime(2000, 1, 1)})
        try:
            yield Workbook(book)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        except xlsxwriter.exceptions.FileSizeError:
            raise BadInput("the workbook would be too large for Excel. Take fewer rows or columns.") from None
        finally:
            outlet.file = None
            for sheet in book.worksheets():
                with suppress(OSError):  # a full disk must not keep the other sheets' files open
                    _close_row_file(sheet)
