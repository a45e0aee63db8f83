"""Text whose columns are aligned with spaces, as printed tables and R's output are."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .grid import check_size

Cells = Sequence[re.Match[str]]  # each with its place in the line
# An age in words, such as "100 and older", is one cell even where single spaces part the cells.
SPACED_CELL = r'"[^"]*"|[^\s"]*\d(?: [^\W\d][^\s\d]*)+(?= |$)|\S+'
PADDED_CELL = r"(?<!\S)\d{1,3}(?: \d{3})+(?:[.,]\d+)?(?!\S)|\d+ [-–] \d+(?!\S)|" + SPACED_CELL
LEADER = re.compile(r"(?m)^( *\d\S*?(?: [a-z]+)*)((?: ?\.){4,})")
LATER_LEADER = re.compile(r"(?<= )(\d{1,3})((?: ?\.){4,})(?= *\d)")  # in a second panel
PHRASE = re.compile(r"\S+(?: \S+)*")


class Line(NamedTuple):
    text: str
    cells: Cells
    has_figures: bool


def _without_leaders(text: str) -> str:
    """Printed tables lead the eye from each age to its figures by dots. Elsewhere dots are missing figures."""
    if len(LEADER.findall(text)) > 0.9 * len(re.findall(r"(?m)^ *\d", text)):
        for leader in (LEADER, LATER_LEADER):
            text = leader.sub(lambda found: found[1] + " " * len(found[2]), text)
    return text


def _has_figures(line: str) -> bool:
    """At least half of its words are numbers."""
    return len(re.findall(r"(?<!\S)[-.]?\d", line)) * 2 >= max(len(line.split()), 1)


def _table_width(lines: Sequence[Line]) -> int:
    """That of the widest of the common lines, since a column may be blank at most ages."""
    counts = Counter(len(line.cells) for line in lines if line.has_figures)
    return max((count for count, times in counts.items() if times * 10 >= counts.total()), default=1)


def _unquoted(cells: Cells) -> list[str]:
    return [cell[0].strip('"') for cell in cells]


def _lacks_first_header(cells: Cells, width: int) -> bool:
    """R writes no header over its row names."""
    return len(cells) == width - 1 and all(cell[0].startswith('"') for cell in cells)


def _placed(cells: Cells, columns: Cells) -> list[str]:
    """Puts each cell of a short line into the column that it stands over."""
    row = [""] * len(columns)
    for cell in cells:
        distances = [max(column.start(), cell.start()) - min(column.end(), cell.end()) for column in columns]
        nearest = distances.index(min(distances))
        row[nearest] = f"{row[nearest]} {cell[0]}".strip()
    return row


def _stand_under(cells: Cells, columns: Cells) -> bool:
    return len(cells) == len(columns) and all(
        cell.start() < column.end() and column.start() < cell.end() for cell, column in zip(cells, columns, strict=True)
    )


def _is_prose(phrase: re.Match[str], columns: Cells) -> bool:
    """A title starts at the margin and runs on over the second column."""
    return len(columns) > 1 and phrase.start() <= columns[0].start() and phrase.end() > columns[1].start()


def _figures_of(line: Line, columns: Cells) -> Cells:
    """Wide figures may have narrowed the gap between two columns to one space."""
    if len(line.cells) < len(columns) and _stand_under(words := list(re.finditer(r"\S+", line.text)), columns):
        return words
    return line.cells


def _row_of_figures(cells: Cells, columns: Cells, is_padded: bool) -> list[str]:
    if len(cells) >= len(columns) or not is_padded:
        return _unquoted(cells)
    return ["", *_unquoted(cells)] if _lacks_first_header(cells, len(columns)) else _placed(cells, columns)


def _row_of_text(line: Line, columns: Cells, is_padded: bool) -> list[str]:
    """Headers are put over their columns. A title or a note stays one cell."""
    phrases, width = list(PHRASE.finditer(line.text)), max(len(columns), 1)
    for cells in (phrases, line.cells):
        if len(cells) == width:
            return _unquoted(cells)
    if _lacks_first_header(line.cells, width):
        return ["", *_unquoted(line.cells)]
    if is_padded and columns and len(phrases) > 1 and not _is_prose(phrases[0], columns):
        return _placed(phrases, columns)
    return [line.text]


def _rows(lines: Sequence[Line], is_padded: bool) -> Iterator[list[str]]:
    width = _table_width(lines)
    # The nearest full line of figures shows where the columns stand.
    columns = next((line.cells for line in lines if line.has_figures and len(line.cells) == width), ())
    for line in lines:
        if line.has_figures:
            cells = _figures_of(line, columns)
            columns = cells if len(cells) == width else columns
            yield _row_of_figures(cells, columns, is_padded)
        else:
            yield _row_of_text(line, columns, is_padded)


def aligned_rows(name: str, text: str) -> list[list[str]]:
    check_size(name, text.count("\n"), 10)  # lines are split one by one here, so fewer are allowed
    texts = _without_leaders(text).expandtabs().split("\n")
    has_figures = list(map(_has_figures, texts))
    # Where columns are padded with several spaces, a single space can lie within a cell.
    is_padded = sum("  " in line.strip() for line in texts) * 2 > sum(has_figures)
    cell = re.compile(PADDED_CELL if is_padded else SPACED_CELL)
    lines = [Line(line, list(cell.finditer(line)), figures) for line, figures in zip(texts, has_figures, strict=True)]
    return list(_rows(lines, is_padded))
