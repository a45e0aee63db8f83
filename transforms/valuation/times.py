"""Runs of dates, kept once for all the model points that have the same."""

from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np
import numpy.typing as npt

from tarifwerk.config.limits import NEVER

from ..arrays import Floats, Whole

T = TypeVar("T", bound=np.generic)
# In years. A month is no exact double, so dates this near each other are the same.
SAME_DAY = 1e-9


def floor(years: Floats) -> Whole:
    return np.floor(years + SAME_DAY).astype(np.int64)


def ceil(years: Floats) -> Whole:
    return np.ceil(years - SAME_DAY).astype(np.int64)


def fraction(years: Floats) -> Floats:
    """Exactly 0 on a birthday, when it matters whether any time has passed at q = 1."""
    part = years - floor(years)
    return np.where(part < SAME_DAY, 0.0, part)


def year_of(dates: Floats, is_closing: bool) -> Whole:
    """From 0. On the day between two years, a payment that ends a period belongs to the first."""
    return np.clip(ceil(dates) - 1 if is_closing else floor(dates), 0, NEVER)


@dataclass(frozen=True, eq=False)
class Alike:
    """Groups of model points that agree in some columns."""

    firsts: Whole  # a point of each group
    group: Whole  # for each point

    @classmethod
    def of(cls, *columns: npt.NDArray[np.number]) -> Self:
        """The groups are in the order of the columns' values."""
        key, span = np.zeros(len(columns[0]), np.int64), 1
        for column in (column for column in columns if (column != column[0]).any()):
            is_whole = column.dtype.kind == "i"
            codes = column - column.min() if is_whole else np.unique(column.round(12), return_inverse=True)[1]
            if span > 2**31:
                key, span = np.unique(key, return_inverse=True)[1], len(key)
            key, span = key * (count := int(codes.max()) + 1) + codes, span * count
        if span == 1:
            return cls(np.zeros(1, np.int64), key)
        return cls(*np.unique(key, return_index=True, return_inverse=True)[1:])

    def first(self, of_points: npt.NDArray[T]) -> npt.NDArray[T]:
        """A column with each group's value."""
        return of_points[self.firsts, None]

    def spread(self, of_groups: npt.NDArray[T]) -> npt.NDArray[T]:
        """A row for each point, or the one row that all share."""
        return of_groups if len(of_groups) == 1 else of_groups[self.group]


@dataclass(frozen=True, eq=False)
class Times:
    """In years from a model point's own date."""

    alike: Alike
    years: Floats  # a row for each group

    def at(self, years: Floats) -> Self:
        return replace(self, years=years)
