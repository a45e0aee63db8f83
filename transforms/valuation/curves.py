"""Discount factors by term. A flat rate is the curve that has one forward rate."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from tarifwerk.config.limits import NEVER
from tarifwerk.config.metadata import SourceRecord

from ..arrays import Floats, Whole


@dataclass(frozen=True)
class Curve:
    name: str
    kind: Literal["spot", "forward", "segments"]
    rates: tuple[float, ...]  # for the policy years 0, 1, 2 and so on; a spot rate is for the term that ends one
    record: SourceRecord | None = field(default=None, compare=False)

    @cached_property
    def forces(self) -> Floats:
        """The force of interest within each policy year."""
        forces = np.log1p(self.rates)
        if self.kind == "spot":
            forces = np.diff(forces * np.arange(1, len(forces) + 1), prepend=0.0)
        return np.pad(forces, (0, NEVER + 2 - len(forces)), mode="edge")

    @cached_property
    def logs(self) -> Floats:
        """The logarithm of the discount factor at the start of each policy year."""
        if self.kind == "segments" or len(self.rates) == 1:
            return -self.forces * np.arange(len(self.forces))
        return -np.append(0.0, np.cumsum(self.forces[:-1]))

    def discount(self, seen_from: Whole, year: Whole, part: Floats | float) -> Floats:
        """From an anniversary to a time within a policy year. Under segments a year's end is not the next's start."""
        return np.exp(self.logs[year] - self.logs[seen_from] - self.forces[year] * part)
