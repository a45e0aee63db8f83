"""Mortality that falls with the calendar year."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tarifwerk.config.errors import BadInput
from tarifwerk.config.mortality import Improvement

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class ImprovementScale:
    """`rates[age, year]` takes q from the year before to that year. Beyond its edges, the edge holds."""

    first_age: int
    rates: Floats
    first_year: int | None = None  # None: one column for all years

    def factors(self, rule: Improvement, ages: NDArray[np.int64], years: NDArray[np.int64]) -> Floats:
        """What the base year's rate is multiplied by, for each age in its calendar year."""
        if self.first_year is not None and self.first_year > rule.base_year + 1:
            raise BadInput(
                f"improvement: the scale starts in {self.first_year}, so it cannot carry rates forward "
                f"from {rule.base_year}. Correct base_year, or take a scale that covers those years."
            )
        rows = self.rates[np.clip(ages - self.first_age, 0, len(self.rates) - 1)]
        logs = -rows if rule.form == "trend" else np.log1p(-rows)
        # For each column of the scale, the signed number of years between base and target that it covers.
        ends = (self.first_year or 0) + np.arange(rows.shape[1], dtype=np.float64)
        starts = ends - 1
        starts[0], ends[-1] = -np.inf, np.inf
        spans = np.clip(years[:, None], starts, ends) - np.clip(rule.base_year, starts, ends)
        factors: Floats = np.exp(np.minimum((logs * spans).sum(axis=1), 700))
        return factors

    def describe(self, rule: Improvement) -> str:
        formula = "q exp(-r n)" if rule.form == "trend" else "q (1 - r)^n"
        lives = f"born in {rule.birth_year}" if rule.birth_year else f"at their entry age in {rule.valuation_year}"
        covered = f"ages {self.first_age} to {self.first_age + len(self.rates) - 1}"
        if self.first_year is not None:
            covered += f" and years {self.first_year} to {self.first_year + self.rates.shape[1] - 1}"
        return (
            f"Rates are improved as {formula} from {rule.base_year}, for lives {lives}. "
            f"The scale covers {covered}; beyond them its nearest rate holds."
        )
