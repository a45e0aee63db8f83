"""The tables of a saved web page. Some offices also hand these out under the name .xls."""

import re
from html.parser import HTMLParser

from .grid import check_size

MOST_SPANNED = 1_000
BREAKS = {"p", "div", "br", "li", "caption", "table", "h1", "h2", "h3", "h4", "h5", "h6"}


class _Page(HTMLParser):
    """Text outside cells becomes rows of one cell, so that headings stay above their tables."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.rows: list[list[str]] = [[""]]
        self.in_cell = self.is_hidden = False
        self.next_column = 0
        self.covered_until: dict[int, int] = {}  # by column, the last row of a cell that spans rows

    def _new_row(self) -> None:
        self.rows.append([""])
        self.in_cell, self.next_column = False, 0

    def _new_cell(self, spans: dict[str, str | None]) -> None:
        across, down = (
            min(int(text), MOST_SPANNED) if re.fullmatch("[1-9][0-9]{0,8}", text := spans.get(key) or "") else 1
            for key in ("colspan", "rowspan")
        )
        row, column = len(self.rows), self.next_column
        while self.covered_until.get(column, 0) >= row:
            column += 1
        check_size(self.name, row, column + across)
        self.rows[-1] += [""] * (column + 1 - len(self.rows[-1]))
        self.covered_until |= dict.fromkeys(range(column, column + across), row + down - 1)
        self.in_cell, self.next_column = True, column + across

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.is_hidden = tag in ("script", "style")
        if tag in ("td", "th"):
            self._new_cell(dict(attrs))
        elif tag in ("tr", "table") or (tag in BREAKS and not self.in_cell):
            self._new_row()
        elif tag in BREAKS or tag == "sup":
            # A space keeps a footnote's digit from joining the figure before it.
            self.handle_data("^" if tag == "sup" and self.rows[-1][-1].endswith("10") else " ")

    def handle_endtag(self, tag: str) -> None:
        self.is_hidden = False
        if tag == "table":
            self.covered_until.clear()
            self._new_row()

    def handle_data(self, data: str) -> None:
        if not self.is_hidden:
            self.rows[-1][-1] += data


def page_rows(name: str, text: str) -> list[list[str]]:
    page = _Page(name)
    page.feed(text)
    page.close()
    rows = ([" ".join(cell.split()) for cell in row] for row in page.rows)
    return [row for row in rows if any(row)]
