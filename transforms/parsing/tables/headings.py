"""The rows of text above a block of figures: which are titles, and which label each column."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from . import vocabulary

Row = Sequence[str | None]
MOST_TITLES = 40


@dataclass(frozen=True)
class Heading:
    labels: dict[int, tuple[str, ...]] = field(default_factory=dict)  # by column, nearest first
    titles: tuple[str, ...] = ()
    earlier: tuple[str, ...] = ()  # the titles of the blocks above


def _texts(row: Row) -> list[str]:
    return [cell for cell in row if cell]


def _filled(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row) if cell]


def _repeats(row: Row, figures: Sequence[int]) -> list[int]:
    """The column at which each round of headers such as qx lx qx lx starts."""
    headed = [column for column in figures if row[column]]
    texts = [row[column] for column in headed]
    for period in range(2, len(texts) // 2 + 1):
        if len(set(texts)) > 1 and texts[period] == texts[0] and texts == texts[:period] * (len(texts) // period):
            return headed[::period]
    return []


def _panels(rows: Sequence[Row], ages: Sequence[int], figures: Sequence[int]) -> list[range]:
    """The groups of columns that repeat under the top row of `rows`."""
    repeats = (starts for row in reversed(rows[1:]) if (starts := _repeats(row, figures)))
    starts = list(ages) if len(ages) > 1 and len(rows) > 1 else next(repeats, [])
    return [range(start, end) for start, end in pairwise([*starts, len(rows[0])])]


def _unmerged(rows: Sequence[Row], ages: Sequence[int], figures: Sequence[int]) -> list[list[str | None]]:
    """A merged header is saved in one cell only. It covers the headed columns to its right."""
    unmerged, starts = [], set()
    for index, row in enumerate(rows):
        cells = [
            None if cell and column in ages and vocabulary.is_age_header(cell) else cell
            for column, cell in enumerate(row)
        ]
        # A header may also be centred over its columns.
        for panel in _panels(rows[index:], ages, figures):
            if len(texts := [cells[column] for column in panel if cells[column]]) == 1:
                cells[panel.start : panel.stop] = texts * len(panel)
        carried = None
        for column in range(min([ages[0] + 1, *figures]), len(cells)):
            if cells[column] or column in starts:
                if cells[column] != carried:
                    starts.add(column)
                carried = cells[column]
            elif any(lower[column] for lower in rows[index + 1 :]):
                cells[column] = carried
        unmerged.append(cells)
    return unmerged


def _sexes_by_sign(row: Row, figures: Sequence[int]) -> dict[str, str]:
    texts = [text for column in figures if (text := row[column])]
    signs = {text: vocabulary.symbol_age(text) for text in texts}
    if "y" in signs.values():
        return {text: "female" if sign == "y" else "male" for text, sign in signs.items() if sign}
    return vocabulary.spell_sexes(texts)


def _is_header(row: Row, margin: int, above: Heading) -> bool:
    """`margin` is the block's first column, and what ends there is a title."""
    filled = _filled(row)
    # A lone cell over the figures of a later block is the name of a section, as "Females".
    names_section = len(filled) == 1 and above.labels and not vocabulary.measures_in(_texts(row)[0])
    return filled[-1] > margin and not names_section


def _title_in_header(row: Row, margin: int, is_last: bool, age_columns: int) -> str | None:
    """Commas cut a title into cells, so a row can count both as a header and as a title."""
    texts, starts_at_margin = _texts(row), _filled(row)[0] <= margin
    names_ages = any(vocabulary.is_age_header(text) and len(text.split()) < 4 for text in texts)
    if len(texts) == 1 or (starts_at_margin and not is_last and not names_ages):
        return ", ".join(texts)
    if starts_at_margin and age_columns == 1 and vocabulary.sexes_in(texts[0]):
        return texts[0]
    return None


def _is_section(row: Row) -> bool:
    texts = _texts(row)
    return len(texts) == 1 and bool(vocabulary.sexes_in(texts[0]) or vocabulary.years_in(texts[0]))


def _labels(headers: Sequence[Row], ages: Sequence[int], figures: Sequence[int]) -> dict[int, tuple[str, ...]]:
    """For each column its headers, nearest first, and then the sexes that their signs stand for."""
    rows = _unmerged(headers, ages, figures)[::-1]
    signs = [_sexes_by_sign(row, figures) for row in rows]
    labels = {}
    for column, cells in enumerate(zip(*rows, strict=True)):
        sexes = (of_row[cell] for cell, of_row in zip(cells, signs, strict=True) if cell in of_row)
        labels[column] = tuple(dict.fromkeys([*_texts(cells), *sexes]))
    return labels


def _earlier_titles(above: Heading) -> tuple[str, ...]:
    """Of many, the nearest and the farthest are kept: the file's own title holds for every block."""
    titles = tuple(dict.fromkeys([*above.titles, *above.earlier]))
    return titles if len(titles) <= MOST_TITLES else titles[: MOST_TITLES // 2] + titles[-MOST_TITLES // 2 :]


def read_heading(rows: Sequence[Row], ages: Sequence[int], figures: Sequence[int], above: Heading) -> Heading:
    """`ages` and `figures` are the columns that hold them. A block with no headers keeps those above."""
    headers: list[Row] = []
    titles: list[str | None] = []
    margin = min([*ages, *figures])
    for number, row in enumerate(rows, 1):
        if _is_header(row, margin, above):
            headers.append(row)
            titles.append(_title_in_header(row, margin, number == len(rows), len(ages)))
        else:
            titles.append(", ".join(_texts(row)))
    # A lone "Males" under the headers opens the first section.
    while len(headers) > 1 and _is_section(headers[-1]):
        headers.pop()
    labels = _labels(headers, ages, figures) if headers else above.labels
    return Heading(labels, tuple(_texts(titles[::-1])), _earlier_titles(above))
