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


def read_heading(rows: Sequence[Row], ages: Sequence[int], figures: Sequence[int], above: Heading) -> Heading:
    """`ages` and `figures` are the columns that hold them. A block with no headers keeps those above."""
    headers: list[Row] = []
    titles: list[str] = []
    margin = min([*ages, *figures])
    for index, row in enumerate(rows):
        filled = [column for column, cell in enumerate(row) if cell]
        texts = [cell for cell in row if cell]
        is_last = index == len(rows) - 1
        # A lone cell over the figures of a later block is the name of a section, as "Females".
        if filled[-1] > margin and (len(filled) > 1 or not above.labels or vocabulary.measures_in(texts[0])):
            headers.append(row)
            names_ages = any(vocabulary.is_age_header(text) and len(text.split()) < 4 for text in texts)
            # Commas cut a title into cells, so such a row counts both ways.
            is_title = len(filled) == 1 or (filled[0] <= margin and not is_last and not names_ages)
            if is_title or (filled[0] <= margin and len(ages) == 1 and vocabulary.sexes_in(texts[0])):
                titles.append(", ".join(texts) if is_title else texts[0])
        else:
            titles.append(", ".join(texts))
    # A lone "Males" under the headers opens the first section.
    while len(headers) > 1 and _is_section(headers[-1]):
        headers.pop()
    labels = above.labels
    if headers:
        found: dict[int, list[str]] = {column: [] for column in range(len(headers[0]))}
        signs: dict[int, list[str]] = {column: [] for column in found}
        for row in reversed(_unmerged(headers, ages, figures)):
            sexes = _sexes_by_sign(row, figures)
            for column, cell in enumerate(row):
                found[column] += [cell] if cell else []
                signs[column] += [sexes[cell]] if cell in sexes else []
        labels = {column: tuple(dict.fromkeys([*texts, *signs[column]])) for column, texts in found.items()}
    earlier = tuple(dict.fromkeys([*above.titles, *above.earlier]))
    # The file's own title, at the far end, holds for every block.
    kept = earlier if len(earlier) <= MOST_TITLES else earlier[: MOST_TITLES // 2] + earlier[-MOST_TITLES // 2 :]
    return Heading(labels, tuple(reversed(titles)), kept)


def _is_section(row: Row) -> bool:
    texts = [cell for cell in row if cell]
    return len(texts) == 1 and bool(vocabulary.sexes_in(texts[0]) or vocabulary.years_in(texts[0]))
