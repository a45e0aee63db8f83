"""Rates for ages that a table lacks: above its end, and within groups of ages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tarifwerk.config.errors import BadInput
from tarifwerk.config.mortality import Interpolation

from ..arrays import Floats
from .rates import DeathRates

FITTED_AGES = 20
FEWEST_FITTED_AGES = 5


def extend(table: DeathRates, last_age: int) -> tuple[DeathRates, str]:
    """Kannisto: the logit of the force -ln(1 - q) is linear in age. A closing 1 gives way to the curve."""
    ones = np.flatnonzero(table.qx == 1)
    known = table.qx[: ones[0]] if len(ones) else table.qx
    next_age = table.first_age + len(known)
    if last_age <= next_age:
        raise BadInput(f"extend_to: the table already reaches age {next_age}. Raise it, or remove it.")
    ages = np.arange(table.first_age, next_age)[-FITTED_AGES:]
    force = -np.log1p(-known[-FITTED_AGES:])
    usable = (force > 0) & (force < 1)
    ages, force = ages[usable], force[usable]
    slope = intercept = 0.0
    if len(ages) >= FEWEST_FITTED_AGES:
        slope, intercept = np.polyfit(ages, np.log(force / (1 - force)), 1)
    if slope < 1e-9:
        raise BadInput(
            f"extend_to: a Kannisto curve needs {FEWEST_FITTED_AGES} or more rates between 0 and 0.63 that "
            f"rise with age among the table's last {FITTED_AGES}. Remove extend_to."
        )
    fitted = 1 / (1 + np.exp(-intercept - slope * np.arange(next_age, last_age)))
    select = {age: rates[rates < 1] for age, rates in table.select.items()}
    return replace(table, qx=np.concatenate([known, -np.expm1(-fitted), [1.0]]), select=select), (
        f"Ages {next_age} to {last_age - 1} follow a Kannisto curve fitted to ages {ages[0]} to {ages[-1]}: "
        f"logit(-ln(1 - q)) = {intercept:.6f} + {slope:.6f} x."
    )


def interpolate(bounds: Sequence[int], group_rates: Floats, method: Interpolation) -> Floats:
    """One-year rates that keep each group's probability of dying, which must be below 1."""
    widths = np.diff(bounds).astype(np.float64)
    force = -np.log1p(-group_rates) / widths
    slopes = _monotone_slopes(widths, force)
    hazards = []
    for group, width in enumerate(widths):
        t = np.arange(width + 1) / width
        cumulative = force[group] * t
        if method == "monotone_cubic":
            start, end = slopes[group] - force[group], slopes[group + 1] - force[group]
            cumulative += t * (1 - t) * (start * (1 - t) - end * t)
        hazards.append(np.diff(cumulative) * width)
    rates: Floats = -np.expm1(-np.maximum(np.concatenate(hazards), 0))
    return rates


def _monotone_slopes(widths: Floats, force: Floats) -> Floats:
    """The force at each bound, as in PCHIP: a weighted harmonic mean inside, extrapolated at the ends."""
    if len(force) == 1:
        return np.repeat(force, 2)
    left, right = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
    with np.errstate(divide="ignore"):
        inner = (left + right) / (left / force[:-1] + right / force[1:])
    first, last = (
        max(0.0, force[end] + (force[end] - force[near]) * widths[end] / (widths[end] + widths[near]))
        for end, near in ((0, 1), (-1, -2))
    )
    return np.concatenate([[first], inner, [last]])
