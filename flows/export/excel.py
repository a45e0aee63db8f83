"""Excel workbooks, written row by row. Numbers stay numbers, and text stays text."""

import math
import re
import tempfile
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date, datetime
from decimal import Decimal
from itertools import accumulate
from typing import IO, Any, NamedTuple

from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import EXCEL_COLUMNS, EXCEL_ROWS

from .plan_words import Terms

CELL_CHARACTERS = 32_767
NAME_CHARACTERS = 31
EXACT_DIGITS = 15
TERM_WIDTH, TEXT_WIDTH = 32, 80
INK = "#1d3a4f"
HEADER = {"bold": True, "font_color": "white", "bg_color": INK, "align": "right", "valign": "top", "text_wrap": True}
LINE_POINTS, MOST_LINES = 15, 27
# In characters: what an upright page and one on its side hold, shrunk no further than can be read.
UPRIGHT_PAGE, WIDE_PAGE = 140, 210
WIDEST_COLUMN, ROWS_ON_WIDE_PAGE = 60, 50
LETTER, A4 = 1, 9  # Excel's numbers for these papers
USES_LETTER = ("_US", "_CA", "_MX")


class SheetColumn(NamedTuple):
    heading: Any
    format: str | None = None
    characters: int = 12  # of its longest cell
    words: Mapping[str, str] | None = None  # for values that have a better name

    @property
    def width(self) -> int:
        """A heading may take several lines."""
        return min(WIDEST_COLUMN, max(self.characters, *map(len, f"{self.heading} .".split())) + 2)


def _height(text: str, width: int) -> int:
    """Of a row in which the text is wrapped. Not every spreadsheet works that out for itself."""
    lines = sum(len(textwrap.wrap(line, max(1, width - 1))) for line in text[:CELL_CHARACTERS].splitlines())
    return LINE_POINTS * min(MOST_LINES, max(1, lines))


def _in_margin(text: str, characters: int) -> str:
    """For a page's header or footer, which holds 255 characters, and where an ampersand starts a code."""
    plain = "".join(char if char.isprintable() else " " for char in text)
    return textwrap.shorten(plain.replace("&", "&&"), characters, placeholder=" …")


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
    def __init__(self, book: Any, locale: str | None, footer: str) -> None:
        self._book, self._paper = book, LETTER if locale and locale.endswith(USES_LETTER) else A4
        self._footer = f"&L&8 {_in_margin(footer, 100)}&R&8 &A  &P / &N"
        self._names = {"history"}  # Excel keeps this one for itself
        self._styles: dict[str, Any] = {}

    def sheet_name(self, wish: str) -> str:
        """Reserves the nearest name that Excel allows."""
        wish = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", wish) or "_"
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
        sheet, row, sheets = self._new_sheet(name), 0, set(links)
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, TERM_WIDTH)
        sheet.set_column(1, 1, TEXT_WIDTH)
        sheet.fit_to_pages(1, 0)
        self._text(sheet, 0, 0, title, self._style(bold=True, font_size=16, font_color=INK))
        for heading, terms in sections:
            row += 2
            self._text(sheet, row, 0, heading, self._style(bold=True, font_size=12, font_color=INK))
            for term, text in terms:
                row += 1
                sheet.set_row(row, max(_height(term, TERM_WIDTH), _height(text, TEXT_WIDTH)))
                if term in sheets:
                    link = self._style(valign="top", font_color="#0b5cad", underline=1)
                    sheet.write_url(row, 0, f"internal:'{term}'!A1", link, term)
                else:
                    self._text(sheet, row, 0, term, self._style(valign="top", font_color="#555555", text_wrap=True))
                self._text(sheet, row, 1, text[:CELL_CHARACTERS], self._style(valign="top", text_wrap=True))

    def _new_sheet(self, name: str) -> Any:
        sheet = self._book.add_worksheet(name)
        sheet.set_paper(self._paper)
        sheet.set_margins(left=0.6, right=0.6, top=0.8, bottom=0.7)
        sheet.set_footer(self._footer)
        return sheet

    def _add_head(self, sheet: Any, columns: Sequence[SheetColumn], titles: Sequence[str]) -> None:
        widths = [column.width for column in columns]
        # A title that ran on beyond the table would widen the page.
        span = max(2, sum(edge <= UPRIGHT_PAGE for edge in accumulate(widths)))
        for row, title in enumerate(titles):
            style = self._style(bold=row == 0, font_color=INK, text_wrap=True, valign="top")
            sheet.set_row(row, _height(title, sum(widths[:span])) + 3)
            sheet.merge_range(row, 0, row, span - 1, "", style)
            self._text(sheet, row, 0, title[:CELL_CHARACTERS], style)
        sheet.set_row(len(titles), max(_height(str(column.heading), column.width) for column in columns))
        for place, column in enumerate(columns):
            sheet.set_column(place, place, column.width)
            self._cell(sheet, len(titles), place, column.heading, self._style(**HEADER))

    def _fit_to_paper(self, sheet: Any, widths: Sequence[int], titles: Sequence[str], keys: int, last_row: int) -> None:
        """A table is a page wide, unless that would make it too small to read."""
        rows, width = last_row - len(titles), sum(widths)
        is_landscape = width > UPRIGHT_PAGE and (width <= WIDE_PAGE or rows <= ROWS_ON_WIDE_PAGE)
        room = (WIDE_PAGE if is_landscape else UPRIGHT_PAGE) - sum(widths[:keys])
        pages = math.ceil(sum(widths[keys:]) / max(room, WIDEST_COLUMN))
        is_short = is_landscape and rows <= 2 * ROWS_ON_WIDE_PAGE
        sheet.fit_to_pages(max(1, pages), 2 if is_short else 0)
        if is_landscape:
            sheet.set_landscape()
        if keys:
            sheet.repeat_columns(0, keys - 1)
        sheet.repeat_rows(len(titles) if pages > 1 else 0, len(titles))
        if pages > 1 and titles:
            # The pages on the right would show the titles cut off at the keys' edge.
            sheet.print_area(len(titles), 0, last_row, len(widths) - 1)
            title, *remarks, caption = [titles[0], *titles[-1].split("\n")]
            first = _in_margin(f"{title} · {caption}", 200)
            sheet.set_header(f"&L&13 {first}\n {_in_margin(' '.join(remarks), 240 - len(first))}")

    def add_rows(
        self,
        name: str,
        columns: Sequence[SheetColumn],
        rows: Iterable[Sequence[Any]],
        keys: int = 0,
        titles: Sequence[str] = (),
    ) -> None:
        """The titles, the header and the first `keys` columns stay in view, and come again on every printed page."""
        if len(columns) > EXCEL_COLUMNS:
            raise BadInput(f"a sheet holds {EXCEL_COLUMNS:,} columns, and there are {len(columns):,}. Take fewer.")
        sheet, top = self._new_sheet(name), len(titles)
        self._add_head(sheet, columns, titles)
        styles = [self._style(num_format=column.format) if column.format else None for column in columns]
        row = top
        for row, cells in enumerate(rows, top + 1):
            if row >= EXCEL_ROWS:
                raise too_many_rows("Narrow it with WHERE, or write CSV or Parquet.")
            for place, cell in enumerate(cells):
                if cell is not None:
                    shown = words.get(str(cell), cell) if (words := columns[place].words) else cell
                    self._cell(sheet, row, place, shown, styles[place])
        sheet.freeze_panes(top + 1, keys)
        if keys != 1:
            sheet.autofilter(top, 0, row, (keys or len(columns)) - 1)
        self._fit_to_paper(sheet, [column.width for column in columns], titles, keys, row)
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
            sheet.write_datetime(row, column, cell, style or self._style(num_format=form))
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
def new_workbook(file: IO[bytes], locale: str | None = None, footer: str = "") -> Iterator[Workbook]:
    """The same cells give the same bytes. Nothing is written to `file` until all cells are there."""
    import xlsxwriter

    with tempfile.TemporaryDirectory(prefix="tarifwerk-", ignore_cleanup_errors=True) as folder:
        outlet = _Outlet(file)
        book = xlsxwriter.Workbook(outlet, {"constant_memory": True, "tmpdir": folder})
        book.set_properties({"created": datetime(2000, 1, 1)})
        try:
            yield Workbook(book, locale, footer)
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
