"""The expected course of a fund, year by year from the valuation date, with and without new entrants."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from tarifwerk.config.studies.funds import PAYMENTS, Valuation

from ...arrays import Floats
from ...valuation.curves import Discounts
from .values import COUNTS

# The places of a projection's curves among the discounts.
STUDY, NOMINAL, EARNED = range(3)
FLOWS = {"income": "contributions", "outgo": "benefits", "gross_income": "gross_contributions", "costs_paid": "costs"}
ByYear = Mapping[str, Floats]  # for each sum of `Values`: by curve and year
Path = dict[str, Floats]  # by year, from 0


@dataclass(frozen=True, eq=False)
class Projection:
    section: Valuation
    discounts: Discounts
    years: int

    def _factors(self, curve: int) -> Floats:
        return np.exp(self.discounts.logs[curve, : self.years + 1])

    def _placed(self, values: Floats, first: int) -> Floats:
        return np.pad(values, (first, self.years + 1))[: self.years + 1]

    def closed(self, sums: ByYear, start: int = 0) -> Path:
        """Of lives that are followed from the start of a year. `gain` is discounted at what the capital earns."""
        net = sums["benefits"] - sums["contributions"]
        discounted = np.exp(
            self.discounts.logs[STUDY, start : start + net.shape[1]] - self.discounts.logs[STUDY, start]
        )
        reserve = np.cumsum(net[STUDY, ::-1])[::-1]
        return {
            **{name: self._placed(sums[name][NOMINAL], start) for name in COUNTS},
            **{name: self._placed(sums[of][NOMINAL], start + 1) for name, of in FLOWS.items()},
            "reserve": self._placed(reserve / discounted, start),
            "gain": self._placed(-net[EARNED], start + 1) * self._factors(EARNED)[start],
        }

    def entering(self, sums: ByYear) -> Path:
        """The same members join at the start of each year. The stocks at a year's end are taken before they do.

        `sums` has the curves once for each year, as they are seen from it.
        """
        cohorts = []
        for start in range(self.section.years):
            path = self.closed({name: of[start :: self.section.years] for name, of in sums.items()}, start)
            path["recruits"] = self._placed(np.sum([path[name][start : start + 1] for name in COUNTS], 0), start + 1)
            path["gain_on_recruits"] = self._placed(-path["reserve"][start : start + 1], start + 1)
            for name in (*COUNTS, "reserve"):
                path[name][start] = 0
            cohorts.append(path)
        return _total_of(cohorts)

    def frame(self, paths: Mapping[str, Sequence[Path]], last_year: int | None = None) -> pl.DataFrame:
        """From the paths of each way of paying. Without `last_year` it ends with the last member or payment."""
        nothing = dict.fromkeys(
            (*COUNTS, *FLOWS, "reserve", "gain", "recruits", "gain_on_recruits"), np.zeros(self.years + 1)
        )
        accounts = {payment: _total_of([nothing, *paths.get(payment, ())]) for payment in PAYMENTS}
        accounts = {"all": _total_of(list(accounts.values())), **accounts}
        if last_year is None:
            is_active = sum(accounts["all"][name] for name in (*COUNTS, "income", "outgo"))
            last_year = int(np.flatnonzero(is_active).max(initial=0))
        frames, factors = [], self._factors(EARNED)
        for account, path in accounts.items():
            expenses = (np.arange(self.years + 1) > 0) * self.section.expenses * (account == "all")
            assets = self.section.assets.by_account[account]
            capital = ((np.nan if assets is None else assets) + np.cumsum(path["gain"] - expenses * factors)) / factors
            earned = np.diff(capital, prepend=capital[0]) - path["income"] + path["outgo"] + expenses
            columns = {
                "expenses": expenses,
                "capital": capital,
                "interest_earned": earned,
                "surplus": capital - path["reserve"],
            }
            frame = pl.DataFrame(path | columns, nan_to_null=True).head(last_year + 1)
            frames.append(frame.with_row_index("year").with_columns(payment=pl.lit(account)))
        return pl.concat(frames)


def _total_of(paths: Sequence[Mapping[str, Floats]]) -> Path:
    names = dict.fromkeys(name for path in paths for name in path)
    return {name: np.sum([path[name] for path in paths if name in path], axis=0) for name in names}
