"""Tables whose ages run across the top, with one row for each sex, year or measure."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ..formats.grid import column_letter
from . import vocabulary
from .ages import parse_age
from .cell_types import CellTypes, runs_like_ages
from .columns import AgeCell, AgeColumn, read_traits
from .headings import MOST_TITLES, Row

ROWS_SEARCHED = 200


def _age_span(types: CellTypes, row: Row) -> range | None:
    """The columns from the first age to the last, if the row is a row of ages."""
    ages = {column: age.first for column, text in enumerate(row) if text and (age := parse_age(text))}
    texts = [text for text in row if text]
    is_named = len(ages) > 1 and len(texts) == len(ages) + 1 and types.is_axis_header(texts[0])
    # Terms such as 1Y, 2Y and 10Y need neither a header nor even steps.
    is_named |= types.axis == "term" and len(ages) > 1 and all((row[column] or "")[-1].isalpha() for column in ages)
    if not (is_named or runs_like_ages(list(ages.values()))) or len(ages) * 2 < len(texts):
        return None
    last = max(ages)
    # A last label that cannot be read is kept, so that it is reported.
    is_damaged = any(char.isdigit() for text in row[last + 1 : last + 2] for char in text or "")
    return range(min(ages), last + 1 + is_damaged)


def _cells(ages: Row, row: Row, span: range) -> list[AgeCell]:
    return [
        AgeCell(parse_age(ages[column] or ""), ages[column] or "", row[column], f"column {column_letter(column)}")
        for column in span
    ]


def find_ages_in_columns(types: CellTypes) -> Iterator[AgeColumn]:
    if not any(_age_span(types, row) for row in types.cells.head(ROWS_SEARCHED).iter_rows()):
        return
    ages: Row = ()
    span, block = range(0), 0
    titles: list[str] = []
    earlier: list[str] = []
    keys: Sequence[str | None] = ()
    under_figures = False
    for index in np.flatnonzero(types.filled.any(axis=1)).tolist():
        row = types.cells.row(index)
        if (not span or row[span.start] == ages[span.start]) and (new_span := _age_span(types, row)):
            ages, span, block, keys = row, new_span, index, [None] * new_span.start
        elif span and types.numbers[index, span].sum() > 1:
            # A key is written once, on the first row that it holds for.
            keys = [cell or key for cell, key in zip(row, keys, strict=False)]
            labels = [key for key in reversed(keys) if key]
            table = tuple(key for key in labels if not vocabulary.measures_in(key))
            for key, header in zip(keys, ages, strict=False):
                labels += vocabulary.spell_sexes([key], header).values() if key and header else []
            yield AgeColumn(
                types.sheet.name,
                "",
                tuple(labels),
                (*titles, *earlier),
                read_traits(labels, titles, earlier, types.sheet.name, by_title=True),
                (block, table),
                f"row {index + 1}",
                partial(_cells, ages, row, span),
                types.sheet,
                age_header=next(filter(None, reversed(ages[: span.start])), ""),
            )
            under_figures = True
        elif not span or not (types.filled & types.missing)[index, span].any():
            if under_figures:
                titles, earlier, block = [], list(dict.fromkeys([*titles, *earlier]))[:MOST_TITLES], index
            titles, under_figures = [", ".join(filter(None, row)), *titles[:MOST_TITLES]], False
