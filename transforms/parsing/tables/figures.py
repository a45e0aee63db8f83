"""From a column's cells to numbers in order of age, with no gap or repeat let through."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

import numpy as np
import polars as pl

from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import MAX_AGE

from ...arrays import Floats
from ..formats.numbers import (
    MARKS,
    Mark,
    both_readings,
    error_in_words,
    is_error,
    is_missing,
    needed_mark,
)
from .ages import AgeLabel
from .columns import AgeCell, AgeColumn

DATE = re.compile(r"\d{4}-\d\d-\d\d.*|[2-4]\d{4}|\d\d?[-. ]+[^\W\d]{3,4}\.?|[^\W\d]{3}[-. ]+\d\d|\d\d?[./]\d\d?[./]\d+")
# What formulas give at ages with no figure or no survivor. They draw a warning, where other errors are refused.
BEYOND_THE_TABLE = ["#N/A", "#DIV/0!"]


@dataclass(frozen=True, eq=False)
class Figures:
    cells: Sequence[AgeCell]
    labels: Sequence[AgeLabel]
    values: Floats
    axis: str = "age"

    @property
    def ages(self) -> list[int]:
        return [label.first for label in self.labels]

    @property
    def is_abridged(self) -> bool:
        wide_steps = sum(later - earlier > 1 for earlier, later in pairwise(self.ages))
        has_groups = any((label.upper or 0) > label.first + 1 for label in self.labels[:-1])
        return has_groups or (wide_steps > 1 and wide_steps * 2 >= len(self.labels) - 1)

    @property
    def rounding(self) -> Floats:
        """Half a unit of each figure's last digit, generously: saving drops trailing zeros."""
        digits = [int(Decimal(repr(value)).normalize().as_tuple().exponent) for value in self.values.tolist()]
        return np.maximum(0.5 * 10.0 ** min(int(np.median(digits)), 0), 1e-7 * np.abs(self.values))

    @property
    def has_unit_signs(self) -> bool:
        return any((cell.text or "").endswith(("%", "‰")) for cell in self.cells)

    def fault(self, index: int, problem: str) -> BadInput:
        cell = self.cells[index]
        age = "" if cell.place.startswith("age") else f", {self.axis} {self.labels[index].first}"
        return BadInput(f"{cell.place}{age}: {cell.text} {problem}")


def divided(values: Floats, per: int) -> Floats:
    """By moving the decimal point, so that 12.3 per 1,000 is the same double as 0.0123."""
    return np.array([float(Decimal(repr(value)) / per) for value in values.tolist()])


def as_fractions(column: AgeColumn, figures: Figures, per: int | None, smallest_peak: float) -> Floats:
    """A spreadsheet stores 1.5% as 0.015 whatever its header says, so a header's unit must leave `smallest_peak`."""
    rates = divided(figures.values, 1 if figures.has_unit_signs else per or column.traits.per or 1)
    if column.traits.per and not (per or figures.has_unit_signs) and 0 < np.abs(rates).max() < smallest_peak:
        raise BadInput(
            f"a heading says per {column.traits.per:,}, but the figures are too small for that. "
            f"Add per = 1 if they are fractions, or per = {column.traits.per}."
        )
    return rates


def _numbers(column: AgeColumn, cells: Sequence[AgeCell], decimal: Mark | None) -> Floats:
    readings = both_readings(pl.Series([cell.text for cell in cells]))
    point, comma = (readings[mark].to_numpy() for mark in MARKS)
    unclear = np.flatnonzero((point != comma) & ~np.isnan(point + comma))
    mark = decimal or (needed_mark(readings) if len(unclear) else None)
    if len(unclear) and not mark:
        # Survivors of 1.012 and then 987 can only be thousands.
        falling = [each for each in MARKS if (np.diff(readings[each].to_numpy()) <= 0).all()]
        is_settled = column.traits.measure == "lx" and len(falling) == 1
        mark = falling[0] if is_settled else column.sheet.decimal if column.sheet else "."
        if not mark:
            cell = cells[unclear[0]]
            raise BadInput(
                f"{cell.place}: {cell.text} may be {point[unclear[0]]:g} or {comma[unclear[0]]:g}. "
                'Add decimal = "." for the first, or decimal = "," for the second.'
            )
    values: Floats = readings[mark].to_numpy() if mark else np.where(np.isnan(point), comma, point)
    for index in np.flatnonzero(np.isnan(values))[:1]:
        with_mark = f' with the decimal mark "{mark}"' if mark else ""
        raise BadInput(
            f"{cells[index].place}: {(cells[index].text or '')[:40]!r} is not a number{with_mark}. Correct it."
        )
    return values


def _check_steps(figures: Figures, blanks: Sequence[AgeCell], may_skip: bool) -> None:
    is_abridged, axis = figures.is_abridged or may_skip, figures.axis
    for (before, earlier), (cell, later) in pairwise(zip(figures.cells, figures.labels, strict=True)):
        if later.first == earlier.first:
            raise BadInput(
                f"duplicate {axis} {later.first}, in {before.place} and {cell.place}. Remove one, or separate "
                "the tables by a heading or by a column such as sex or year."
            )
        next_age = max(earlier.first, earlier.upper or 0) + 1 if is_abridged else earlier.first + 1
        blank = [each for each in blanks if each.age and earlier.first < each.age.first < later.first]
        if blank:
            shown = f", only {blank[0].text}" * (blank[0].text or "").startswith("#")
            raise BadInput(f"{blank[0].place}: {axis} {blank[0].age_text} has no figure{shown}. Fill the gap.")
        if later.first > next_age and (earlier.upper or not is_abridged):
            raise BadInput(
                f"{cell.place}: {axis} {later.first} follows {axis} {before.age_text}: {axis} {next_age} is missing. "
                "Fill the gap."
            )
        if is_abridged and later.first < next_age - 1:
            raise BadInput(f"{cell.place}: {axis} {cell.age_text} lies within {before.age_text}. Remove one of them.")


def error_cells(columns: Sequence[AgeColumn]) -> list[str]:
    """A warning of spreadsheet errors. Among the figures they are gaps, but at either end they shorten a table."""
    cells = [(column, cell) for column in columns for cell in column.cells]
    texts = pl.Series("text", [cell.text for _, cell in cells], pl.String).to_frame()
    errors = [cells[index] for index in texts.select(is_error(pl.col("text")).arg_true()).to_series()]
    return [
        f"{column.place}: {cell.place} holds {cell.text}, so {column.axis} {cell.age_text} is left out"
        + (f", as are {len(errors) - 1:,} more such cells. " if len(errors) > 1 else ". ")
        + "Mend the formula, or empty the cell."
        for column, cell in errors[:1]
    ]


def read_figures(column: AgeColumn, decimal: Mark | None, may_skip: bool = False) -> Figures:
    """Blanks before the first figure and after the last are left out. With `may_skip`, rows may be missing."""
    if column.fault:
        raise BadInput(column.fault)
    texts = pl.DataFrame({"text": [cell.text for cell in column.cells]}, schema={"text": pl.String})
    text = pl.col("text")
    for index in texts.select((is_error(text) & ~text.is_in(BEYOND_THE_TABLE)).arg_true()).to_series().head(1):
        raise BadInput(f"{column.cells[index].place} {error_in_words(column.cells[index].text or '')}")
    missing = texts.select(is_missing(text)).to_series().to_list()
    blanks = [cell for cell, is_blank in zip(column.cells, missing, strict=True) if is_blank]
    aged = []
    for cell, is_blank in zip(column.cells, missing, strict=True):
        if cell.age and not is_blank:
            aged.append((cell.age, cell))
        elif not is_blank:
            cure = "Correct or remove it."
            if DATE.fullmatch(cell.age_text):
                cure = "A spreadsheet may have made a date of ages such as 1-4: use the file as it was downloaded."
            raise BadInput(f"{cell.place}: {cell.age_text!r} is not a whole {column.axis} from 0 to {MAX_AGE}. {cure}")
    if not aged:
        raise BadInput("it holds no figures. Choose another column.")
    # A summary such as 85+ may stand beside the single ages that it covers.
    oldest_single = max((age.first for age, _ in aged if not age.is_open), default=-1)
    aged = [(age, cell) for age, cell in aged if not age.is_open or age.first > oldest_single]
    aged.sort(key=lambda pair: pair[0].first)
    cells = [cell for _, cell in aged]
    values = _numbers(column, cells, decimal)
    # Tables by generation give 0 survivors at the ages lived before their first year.
    start = int(np.argmax(values != 0)) if column.traits.measure == "lx" else 0
    figures = Figures(cells[start:], [age for age, _ in aged[start:]], values[start:], column.axis)
    _check_steps(figures, blanks, may_skip)
    return figures
