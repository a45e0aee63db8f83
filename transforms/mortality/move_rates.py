"""Yearly rates of anything but death: lapse, disablement, recovery, or the share who are married."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from tarifwerk.config.metadata import SourceRecord

from ..arrays import Floats, Whole


@dataclass(frozen=True)
class MoveRates:
    """By policy year the last rate goes on. By age the rate is 0 outside those given."""

    name: str
    by: Literal["year", "age"]
    first: int
    values: tuple[float, ...]
    record: SourceRecord | None = field(default=None, compare=False)

    def at(self, ages: Whole, years: Whole) -> Floats:
        if self.by == "year":
            return np.take(self.values, years, mode="clip")
        return np.take([0.0, *self.values, 0.0], ages - self.first + 1, mode="clip")
