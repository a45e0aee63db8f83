"""Tests a reading against the other measures of the same table."""

from dataclasses import dataclass

import numpy as np

from .figures import Figures

# Offices derive one measure from another before rounding and smoothing, so they differ a little.
SLACK = 0.01
FEWEST_COMPARED = 2
Estimates = dict[int, tuple[float, float]]


def implied_rates(figures: Figures, measure: str, per: int = 1) -> Estimates:
    """By age, the probability of dying before the next listed age, and how far rounding may move it."""
    values, error = figures.values / per, figures.rounding / per
    with np.errstate(all="ignore"):
        if measure == "lx":
            rates, error = 1 - values[1:] / values[:-1], (error[1:] + error[:-1]) / values[:-1]
        elif measure == "mx":
            rates = -np.expm1(-values[:-1] * np.diff(figures.ages))
            error = error[:-1] * np.diff(figures.ages) + rates**2 / 4
        else:
            rates, error = (1 - values if measure == "px" else values)[:-1], error[:-1]
    # The last age is left out: offices close a table in each measure in a different way.
    rows = zip(figures.ages, rates.tolist(), error.tolist(), strict=False)
    return {age: (rate, margin) for age, rate, margin in rows if margin < 0.1}


@dataclass(frozen=True)
class CrossCheck:
    compared: int
    differing: list[int]  # ages

    @property
    def is_tested(self) -> bool:
        return self.compared >= FEWEST_COMPARED

    @property
    def holds(self) -> bool:
        return self.is_tested and len(self.differing) * 10 <= self.compared


def compare(one: Estimates, other: Estimates) -> CrossCheck:
    ages = [age for age in one if age in other]
    differing = [
        age
        for age in ages
        if abs(one[age][0] - other[age][0]) > one[age][1] + other[age][1] + SLACK * abs(other[age][0])
    ]
    return CrossCheck(len(ages), differing)
