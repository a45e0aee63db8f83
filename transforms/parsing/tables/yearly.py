"""What curves and rates of moves share: rows that are years, and one figure for each of them."""

from itertools import pairwise

import numpy as np

from tarifwerk.config.errors import BadInput

from ...arrays import Floats
from . import vocabulary
from .columns import AgeColumn
from .figures import Figures, as_fractions


def refuse_other_periods(column: AgeColumn) -> None:
    if vocabulary.names_part_of_a_year(column.age_header):
        raise BadInput(f'its rows are headed "{column.age_header}". Give one row for each whole year.')
    for label in filter(vocabulary.names_shorter_period, column.labels if column.sheet else ()):
        raise BadInput(f'"{label}" names a period other than a year. Give yearly rates, under a header that says so.')


def yearly_rates(column: AgeColumn, figures: Figures, per: int | None, smallest_peak: float) -> tuple[Floats, str]:
    """As fractions, and their unit in words."""
    if not figures.has_unit_signs:
        unit = per or column.traits.per or 1
        return as_fractions(column, figures, per, smallest_peak), f" per {unit:,}" * (unit > 1)
    if per:
        raise BadInput("its cells carry their own % or ‰ sign. Remove `per`.")
    for index, cell in enumerate(figures.cells):
        if figures.values[index] and not {"%", "‰"} & set(cell.text or ""):
            raise figures.fault(index, "has no % or ‰ sign, as other cells have. Write them all alike.")
    return figures.values, ""


def for_each_year(figures: Figures, rates: Floats, are_steps: bool = False) -> Floats:
    """A group such as 6-10 gives its rate to each of its years. With `are_steps`, any rate holds until the next."""
    labels, axis = figures.labels, figures.axis
    for index, (earlier, later) in enumerate(pairwise(labels), 1):
        if later.first > earlier.first + 1 and not (earlier.upper or are_steps):
            raise figures.fault(
                index,
                f"follows {axis} {earlier.first}, and nothing says what holds between. "
                f"Give a row for each {axis}, or write groups such as {earlier.first}-{later.first - 1}.",
            )
    # In 20-25, 25-30 the upper bound belongs to the next group.
    is_bound_shared = len(labels) > 1 and labels[-2].upper == labels[-1].first
    end = max(labels[-1].first + 1, (labels[-1].upper or 0) + (not is_bound_shared))
    return np.repeat(rates, np.diff([*figures.ages, end]))


def policy_years_in_words(column: AgeColumn, figures: Figures, may_lack_0: bool = False) -> str:
    """Files count policy years from 0 or from 1, so the first row is the first year either way."""
    first, last = figures.cells[0].age_text, figures.cells[-1].age_text
    for cell in column.cells if figures.ages[0] and not may_lack_0 else ():
        if cell.age and cell.age.first == 0:
            raise BadInput(
                f"{cell.place}: year 0 has no figure. Fill the gap, or remove the row if 1 is the first year."
            )
    if figures.ages[0] > 1:
        raise figures.fault(0, "is the first rate, but policy years start at 0 or 1. Add the earlier years.")
    return f"policy years {first} to {last}, where {first} is the first year; the last rate goes on"
