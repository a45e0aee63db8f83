"""One-year death rates as a source gives them: not yet adjusted, not yet closed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tarifwerk.config.errors import BadInput
from tarifwerk.config.mortality import Makeham

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class DeathRates:
    first_age: int
    qx: Floats
    # For a table given as survivors: one for each rate, and one for the age after the last.
    lx: Floats | None = None
    # By age at selection, the rates of the select years. `qx` then holds the ultimate rates.
    select: Mapping[int, Floats] = field(default_factory=dict)


def from_survivors(first_age: int, survivors: Sequence[float] | Floats) -> DeathRates:
    """Survivors must not rise, and the first must be above 0. Ages after the first 0 are dropped."""
    lx = np.asarray(survivors, dtype=np.float64)
    lx = lx[: np.count_nonzero(lx) + 1]
    return DeathRates(first_age, (lx[:-1] - lx[1:]) / lx[:-1], lx)


def from_ages_at_death(ages: Floats) -> DeathRates:
    """Everyone is counted from birth, and a fraction of a year is dropped."""
    deaths = np.bincount(ages.astype(np.int64))
    return from_survivors(0, len(ages) - np.concatenate([[0], deaths.cumsum()]))


def from_makeham(law: Makeham) -> DeathRates:
    """q = 1 - exp(-H), where H is the force a + b c^x integrated over the year of age."""
    first, last = law.ages
    ages = np.arange(first, last, dtype=np.float64)
    growth = (law.c - 1) / np.log(law.c) if law.c != 1 else 1.0
    with np.errstate(over="ignore"):
        hazard = law.a + law.b * law.c**ages * growth
    if (hazard < 0).any():
        raise BadInput(f"makeham: the force of mortality is negative at age {ages[hazard < 0][0]:g}. Raise a.")
    return DeathRates(first, np.append(-np.expm1(-hazard), 1.0))
