"""Discount factors by term. A flat rate is the curve that has one forward rate."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from tarifwerk.config.limits import NEVER
from tarifwerk.config.metadata import SourceRecord

from ..arrays import Floats, Whole

YEARS = NEVER + 2


@dataclass(frozen=True)
class Curve:
    name: str
    kind: Literal["spot", "forward", "segments"]
    rates: tuple[float, ...]  # for the policy years 0, 1, 2 and so on; a spot rate is for the term that ends one
    record: SourceRecord | None = field(default=None, compare=False)

    @classmethod
    def flat(cls, rate: float) -> Self:
        return cls("", "forward", (rate,))

    @cached_property
    def forces(self) -> Floats:
        """The force of interest within each policy year."""
        forces = np.log1p(self.rates)
        if self.kind == "spot":
            forces = np.diff(forces * np.arange(1, len(forces) + 1), prepend=0.0)
        return np.pad(forces, (0, YEARS - len(forces)), mode="edge")

    @cached_property
    def logs(self) -> Floats:
        """The logarithm of the discount factor at the start of each policy year."""
        if self.kind == "segments":
            return -self.forces * np.arange(len(self.forces))
        return -np.append(0.0, np.cumsum(self.forces[:-1]))


class Discounts(NamedTuple):
    """The `logs` and `forces` of some curves, a row for each."""

    logs: Floats
    forces: Floats

    @classmethod
    def of(cls, curves: Sequence[Curve], rates: Sequence[float]) -> Self:
        if curves:
            return cls(np.array([curve.logs for curve in curves]), np.array([curve.forces for curve in curves]))
        forces = np.log1p(rates)[:, None] * np.ones(YEARS)
        return cls(-forces * np.arange(YEARS), forces)

    def from_years(self, count: int) -> "Discounts":
        """Each curve as it is seen from each of its first years in turn."""
        years = np.minimum(np.arange(count)[:, None] + np.arange(YEARS), YEARS - 1)
        logs = self.logs[:, years] - self.logs[:, :count, None]
        return Discounts(logs.reshape(-1, YEARS), self.forces[:, years].reshape(-1, YEARS))

    def factors(self, seen_from: Whole, year: Whole, part: Floats | float, rows: slice = slice(None)) -> Floats:
        """From an anniversary to a time within a policy year. Under segments a year's end is no year's start."""
        logs, forces = self.logs[rows], self.forces[rows]
        return np.exp(logs[:, year] - logs[:, seen_from] - forces[:, year] * part)
