"""Where a sheet has numbers, text and ages."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..formats.grid import Sheet, column_letter
from ..formats.numbers import is_missing, is_number
from . import vocabulary
from .ages import SHORTER_THAN_A_YEAR, parse_age, plain

Mask = NDArray[np.bool_]
Rows = NDArray[np.int64]
NO_AGE = -1
FEWEST_UNNAMED_AGES = 5
MOST_AGE_LABELS = 3_000
MOST_WIDTHS = 4
MOST_INFANT_ROWS = 100
YEAR_ONLY = r"^(?:1[5-9]|2[0-4])[0-9]{2}(?:[.,]0+)?$"


def runs_like_ages(ages: Sequence[int]) -> bool:
    steps = [later - earlier for earlier, later in pairwise(dict.fromkeys(ages))]
    return len(steps) >= FEWEST_UNNAMED_AGES - 1 and sum(step in (1, 4, 5) for step in steps) >= 0.8 * len(steps)


def is_infants_age(text: str | None) -> bool:
    """Such rows stand between the headers and age 0."""
    return bool(text and text[0].isdigit() and SHORTER_THAN_A_YEAR.search(plain(text)))


class CellTypes:
    """Masks have the sheet's shape."""

    def __init__(self, sheet: Sheet, axis: vocabulary.Axis = "age") -> None:
        self.sheet, self.axis = sheet, axis
        self.cells = sheet.cells
        # One long column is much quicker to test than many short ones.
        text = pl.col("text")
        masks = (
            pl.concat(self.cells.get_columns())
            .to_frame("text")
            .select(
                filled=text.is_not_null(),
                numbers=is_number(text),
                missing=is_missing(text),
                years=text.str.contains(YEAR_ONLY).fill_null(False),
                may_be_age=text.str.contains(
                    r"^[^0-9]{0,20}[0-9]{1,3}(?:[.,]0*$|[.,]?[^0-9]|$|[.,][0-9]+[eE])"
                    r"|(?i)one|un an|birth|geburt|naissance"
                ).fill_null(False),
            )
        )
        self.filled, self.numbers, self.missing, self.years, self._may_be_age = (
            mask.to_numpy().reshape(self.cells.width, -1).T for mask in masks
        )
        self._ages: dict[int, Rows] = {}

    @cached_property
    def words(self) -> Mask:
        words: Mask = ~self.missing & ~self.numbers
        return words

    def ages(self, column: int) -> Rows:
        """The first age of each cell's label, or NO_AGE."""
        if column not in self._ages:
            texts = self.cells.to_series(column)
            labels = texts.filter(self._may_be_age[:, column]).unique().to_list()
            parsed = [(text, parse_age(text)) for text in labels if len(labels) <= MOST_AGE_LABELS]
            ages = {text: age.first for text, age in parsed if age}
            self._ages[column] = (
                texts.replace_strict(ages, default=NO_AGE, return_dtype=pl.Int64).to_numpy()
                if ages
                else np.full(len(texts), NO_AGE)
            )
        return self._ages[column]

    def rows_with_ages(self, column: int) -> Rows:
        beside = self.numbers.sum(axis=1) > self.numbers[:, column]
        return np.flatnonzero((self.ages(column) != NO_AGE) & beside)

    def _headers(self, column: int, rows: Rows) -> list[str]:
        """The nearest words above the first ages, but for titles."""
        above = np.flatnonzero(self.words[: rows[min(1, len(rows) - 1)], column])[-MOST_INFANT_ROWS:].tolist()
        above = [row for row in above if not is_infants_age(self.cells.item(row, column))][-4:]
        is_header = [row for row in above if self.filled[row].sum() > 1 or row == above[-1]]
        texts = [(row, self.cells.item(int(row), column)) for row in is_header]
        return [text for row, text in texts if self.filled[row].sum() > 1 or len(text.split()) < 3]

    def is_axis_header(self, text: str) -> bool:
        return vocabulary.is_axis_header(self.axis, text)

    def age_header(self, column: int, rows: Rows) -> str:
        """The nearest that says what the rows are, or else the nearest."""
        headers = self._headers(column, rows)[::-1]
        telling = (text for text in headers if self.is_axis_header(text) or vocabulary.names_part_of_a_year(text))
        return next(telling, next(iter(headers), ""))

    def _spells_ages(self, column: int, rows: Rows) -> bool:
        """Labels such as "5 years" need no header, and may come in any order."""
        return bool(self.words[rows, column].all()) and runs_like_ages(np.unique(self.ages(column)[rows]).tolist())

    def _has_unread_ages(self) -> bool:
        """An age header over half years, say. A row counter beside it must not stand in."""
        for row in np.flatnonzero(self.words[:-1].any(axis=1) & (self.numbers[1:].sum(axis=1) > 1))[:1]:
            headers = filter(None, self.cells.row(int(row))[1:])
            return any(self.is_axis_header(text) and len(text.split()) < 4 for text in headers)
        return False

    def _without_widths(self, columns: list[int]) -> list[int]:
        """An "age interval" repeats a few widths beside the ages themselves."""
        ages = {column: self.ages(column)[self.rows_with_ages(column)] for column in columns if len(columns) > 1}
        counts = {column: len(np.unique(each)) for column, each in ages.items()}
        few = [column for column, count in counts.items() if count <= MOST_WIDTHS and count * 2 < len(ages[column])]
        return [column for column in columns if column not in few] or columns

    def age_columns(self, wanted: str | None) -> tuple[list[int], bool]:
        """Those headed as ages. Failing that, those that count like ages, which are then only assumed."""
        named, unnamed = [], []
        for column in np.flatnonzero(self._may_be_age.any(axis=0)).tolist():
            rows = self.rows_with_ages(column)
            if not len(rows) or len(rows) * 2 < self.numbers[rows[0] : rows[-1] + 1, column].sum():
                continue
            headers = self._headers(column, rows)
            if wanted:
                if wanted == column_letter(column) or plain(wanted) in map(plain, headers):
                    named.append(column)
            elif any(vocabulary.NOT_IN_YEARS.fullmatch(plain(header)) for header in headers[-1:]):
                continue
            elif any(map(self.is_axis_header, headers)) or self._spells_ages(column, rows):
                named.append(column)
            elif runs_like_ages(self.ages(column)[rows].tolist()) and not any(
                vocabulary.COUNTER_HEADER.fullmatch(plain(header)) or vocabulary.measures_in(header)
                for header in headers[-1:]
            ):
                unnamed.append(column)
        if named:
            return self._without_widths(named), False
        return [] if self._has_unread_ages() else unnamed, True

    def with_ages_repeated(self, column: int) -> "CellTypes":
        """Where an age is written once for several rows, each with a key of its own, it is written in all."""
        rows = self.rows_with_ages(column)
        keyed = np.asarray(self.words[:, column + 1 :].any(axis=1) & self.numbers[:, column + 1 :].any(axis=1))
        gaps = ~self.filled[:, column] & keyed & (np.arange(len(keyed)) > rows[0])
        if gaps.sum() < len(rows) or not keyed[rows].all():
            return self
        texts = self.cells.to_series(column)
        cells = self.cells.with_columns(texts.forward_fill().zip_with(pl.Series(gaps), texts))
        return CellTypes(replace(self.sheet, cells=cells), self.axis)

    def without_twins(self, columns: Sequence[int]) -> tuple[list[int], str | None]:
        """Of neighbours such as an age's code and its label, or x and x + 1, the first stands for both.

        Neighbours that disagree are a fault of this sheet's tables, and of no other sheet's.
        """
        kept, fault = list(columns[:1]), None
        for left, right in pairwise(columns):
            rows = np.flatnonzero((self.ages(left) != NO_AGE) & (self.ages(right) != NO_AGE))
            gaps = self.ages(right)[rows] - self.ages(left)[rows]
            if self.numbers[self.rows_with_ages(left), left + 1 : right].any():
                kept.append(right)
            elif len(rows) and gaps.any() and not self._are_bounds(left, right, gaps):
                first, second = column_letter(left), column_letter(right)
                fault = (
                    f"both column {first} and column {second} may hold the {self.axis.split()[0]}s. "
                    f'Add age_column = "{first}" or age_column = "{second}".'
                )
        return kept, fault

    def _are_bounds(self, left: int, right: int, gaps: Rows) -> bool:
        headers = self._headers(left, self.rows_with_ages(left))
        return bool(gaps.min() >= 0 and np.median(gaps) in (1, 4, 5) and any(map(vocabulary.is_age_header, headers)))
