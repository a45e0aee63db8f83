"""Tables whose ages run down a column: side by side, stacked, or long with key columns."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..formats.grid import column_letter
from . import vocabulary
from .ages import parse_age
from .cell_types import NO_AGE, CellTypes, Mask, Rows, is_infants_age
from .columns import AgeCell, AgeColumn, read_traits
from .headings import Heading, read_heading
from .keys import split_by_keys

MOST_HEADING_ROWS = 30
LARGEST_STEP = 10
SPLIT_NUMBERS = (
    "its rows have more cells than its header, so commas may have cut numbers in two. "
    "Save the file with semicolons, or with a decimal point and no thousands separator."
)


def _counts_columns(types: CellTypes, row: int) -> bool:
    """Printed tables number their columns in a row 1, 2, 3 under the headers."""
    texts = [text for text in types.cells.row(row) if text and text.isascii() and text.isdecimal()]
    counted = [int(text[:9]) for text in texts]
    if len(counted) < max(3, types.numbers[row].sum()):
        return False
    return counted[0] <= 1 and counted == list(range(counted[0], counted[0] + len(counted)))


def _figure_rows(types: CellTypes, age: int, columns: Sequence[int]) -> tuple[Mask, Mask]:
    """Rows of figures, and those that only name an age. Damaged rows count, so that they are reported."""
    ages, has_age = types.ages(age), types.ages(age) != NO_AGE
    sound = has_age & types.numbers[:, columns].any(axis=1)
    unread_age = ~has_age & (types.numbers & ~types.years)[:, columns].any(axis=1)
    for row in np.flatnonzero(unread_age & types.filled[:, age]).tolist():
        label = types.cells.item(row, age)
        beside = [other for other in (row - 1, row + 1) if 0 <= other < len(sound) and sound[other]]
        is_alike = any((types.numbers[other] == types.numbers[row])[columns].all() for other in beside)
        unread_age[row] = (is_alike or label[0].isdigit()) and not vocabulary.is_no_age(label)
    # Rows whose ages follow each other belong together, whether or not their figures can be read.
    series = np.cumsum(np.append(True, (np.abs(np.diff(ages)) > LARGEST_STEP) | (has_age[1:] != has_age[:-1])))
    unread_figure = has_age & np.isin(series, series[sound])
    filled = np.flatnonzero(types.filled.any(axis=1))
    figures = unread_age | unread_figure
    for row in filled[figures[filled] & ~np.append(False, figures[filled][:-1])].tolist():
        figures[row] = not _counts_columns(types, row)
    # Numbers among the titles and notes belong to no table.
    runs = np.cumsum(~figures[filled])
    figures[filled] &= np.isin(runs, runs[(sound & figures)[filled]])
    return figures, has_age & types.missing[:, columns].all(axis=1)


def _blocks(types: CellTypes, age: int, columns: Sequence[int]) -> Iterator[tuple[Rows, Rows]]:
    """The rows of each heading, and of the figures under it."""
    figures, bare_ages = _figure_rows(types, age, columns)
    filled = np.flatnonzero(figures | (~types.missing[:, [age, *columns]].all(axis=1) & ~bare_ages))
    rows_of_text = np.flatnonzero(types.words.any(axis=1) | types.years.any(axis=1))
    start = 0
    for run in np.split(filled, np.flatnonzero(np.diff(figures[filled])) + 1):
        if len(run) and figures[run[0]]:
            heading = rows_of_text[np.searchsorted(rows_of_text, start) : np.searchsorted(rows_of_text, run[0])]
            heading = heading[types.ages(age)[heading] == NO_AGE][-MOST_HEADING_ROWS:]
            yield heading[[not is_infants_age(types.cells.item(row, age)) for row in heading.tolist()]], run
            start = run[-1] + 1


def _cells(types: CellTypes, rows: Rows, age: int, column: int) -> list[AgeCell]:
    ages, texts = (types.cells.to_series(index).gather(rows).to_list() for index in (age, column))
    return [
        AgeCell(parse_age(label) if label else None, label or "", text, f"row {row + 1}")
        for row, label, text in zip(rows.tolist(), ages, texts, strict=True)
    ]


def _is_cut_by_commas(types: CellTypes, rows: Rows, heading: Heading, age: int, column: int) -> bool:
    if types.sheet.separator != "," or not heading.labels.get(column):
        return False
    last_headed = max(age, *(index for index, labels in heading.labels.items() if labels))
    beyond = types.cells[rows, last_headed + 1 :]
    return any(texts.str.contains(r"^[0-9.]+$").sum() * 2 > len(rows) for texts in beyond)


def _figure_columns(
    types: CellTypes, rows: Rows, headers: dict[int, str], keys: set[int], keys_name_measures: bool
) -> list[int]:
    numeric = [column for column in headers if types.numbers[rows, column].any()]
    # If all look like keys, the last is a figure after all: the same whole number at every age.
    figures = [column for column in numeric if column not in keys] or numeric[-1:]
    if keys_name_measures:
        return [column for column in figures if vocabulary.is_value_header([headers[column]])] or figures
    return figures


def _block_columns(
    types: CellTypes, rows: Rows, age: int, columns: Sequence[int], heading: Heading
) -> Iterator[AgeColumn]:
    headers = {column: next(iter(heading.labels.get(column, ())), "") for column in columns}
    groups, keys = split_by_keys(types, rows, columns, age, headers, heading)
    keys_name_measures = any(vocabulary.measures_in(label) for group in groups for label in group.labels)
    figures = _figure_columns(types, rows, headers, keys, keys_name_measures)
    named = [label for column in figures for label in heading.labels.get(column, ())]
    by_title = not keys_name_measures and not any(map(vocabulary.measures_in, named))
    cut = {column for column in figures if _is_cut_by_commas(types, rows, heading, age, column)}
    age_header = types.age_header(age, rows)
    for group in groups:
        for column in figures:
            if not types.numbers[group.rows, column].any():
                continue
            labels = (*group.labels, *heading.labels.get(column, ()))
            telling = [label for label in labels if label not in group.codes]
            traits = read_traits(telling, heading.titles, heading.earlier, types.sheet.name, by_title)
            if group.has_sex_key:
                traits = replace(traits, sex=read_traits(telling, (), (), "", by_title).sex)
            yield AgeColumn(
                types.sheet.name,
                column_letter(column),
                labels,
                (*heading.titles, *heading.earlier),
                traits,
                (int(rows[0]), age, group.table),
                f"column {column_letter(column)}",
                partial(_cells, types, group.rows, age, column),
                types.sheet,
                fault=SPLIT_NUMBERS if column in cut else group.fault,
                age_header=age_header,
                year_header=group.year_header,
            )


def _join_pages(columns: Sequence[AgeColumn]) -> list[AgeColumn]:
    """A table that goes on under a repeated header, or in a second panel, is one table."""
    joined: list[AgeColumn] = []
    latest: dict[object, int] = {}
    for column in columns:
        likeness = (column.labels[:1], column.traits)
        before = joined[latest[likeness]] if likeness in latest else None
        if before and before.block[:2] != column.block[:2]:
            last, first = before.cells[-1].age, column.cells[0].age
            if last and first and last.first < first.first <= last.first + LARGEST_STEP:
                joined[latest[likeness]] = replace(before, read_cells=(before.cells + column.cells).copy)
                continue
        latest[likeness] = len(joined)
        joined.append(column)
    return joined


def _ends_in_a_caption(types: CellTypes) -> bool:
    """Whether the first text under the last figures names one sex."""
    below = types.cells[int(np.flatnonzero(types.numbers.any(axis=1))[-1]) + 1 :]
    texts = (text for row in below.iter_rows() for text in row if text)
    return len(vocabulary.sexes_in(next(texts, ""))) == 1


def _without_captions(column: AgeColumn) -> AgeColumn:
    if any(map(vocabulary.sexes_in, column.labels)):
        return column
    titles = tuple(title for title in column.titles if len(vocabulary.sexes_in(title)) != 1)
    return replace(column, titles=titles, traits=replace(column.traits, sex=None))


def find_ages_in_rows(types: CellTypes, age_column: str | None) -> list[AgeColumn]:
    all_ages, are_assumed = types.age_columns(age_column)
    ages, fault = types.without_twins(all_ages)
    if len(ages) == 1:
        types = types.with_ages_repeated(ages[0])
    others = [column for column in range(types.cells.width) if column not in all_ages]
    found: list[AgeColumn] = []
    for index, age in enumerate(ages):
        start, end = age if index else 0, [*ages, types.cells.width][index + 1]
        columns = [column for column in others if start <= column < end]
        heading = Heading()
        for text_rows, rows in _blocks(types, age, columns):
            figures = [column for column in others if types.numbers[rows, column].any()]
            heading = read_heading(types.cells[text_rows].rows(), ages, figures, heading)
            for column in _block_columns(types, rows, age, columns, heading):
                found.append(replace(column, assumed_ages=column_letter(age)) if are_assumed else column)
    if found and not found[0].traits.sex and _ends_in_a_caption(types):
        # Each caption would be taken for the title of the table after it.
        found = [_without_captions(column) for column in found]
    return [replace(column, fault=fault) for column in found] if fault else _join_pages(found)
