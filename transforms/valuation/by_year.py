"""Expected payments by the year in which they are made."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..arrays import Floats
from .by_period import PeriodValuer
from .cash_flows import CashFlows
from .grid_axes import GridAxes
from .times import floor


class YearlyValuer(PeriodValuer):
    """It discounts nothing. Where another valuer's results run by rate, these run by year from the model point's."""

    @staticmethod
    def axes(modes: GridAxes, years: int) -> GridAxes:
        return replace(modes, rates=(0.0,) * years, curves=())

    def keys(self) -> pl.DataFrame:
        year = pl.int_range(pl.len()) // (len(self.grid_axes.of_one_rate) * len(self.duration))
        return super().keys().drop("interest").with_columns(year=year.cast(pl.Int32))

    def at_entry(self) -> pl.Series:
        return super().at_entry() * (self.keys()["year"] == 0)

    def _present_value(self, flows: CashFlows) -> Floats:
        points, years = len(self.duration), self.grid_axes.rate_count
        expected = flows.probabilities[:, flows.first :][:, : flows.amounts.shape[1]] * flows.amounts
        # Nothing is paid beyond the last year, but the periods of a batch's longest leg run on for all its points.
        year = flows.dates.alike.spread(floor(flows.dates.years)).clip(0, years)
        places = year * points + np.arange(points)[:, None]
        by_year = np.bincount(places.ravel(), np.broadcast_to(expected, places.shape).ravel(), (years + 1) * points)
        return np.asarray(by_year.reshape(-1, points)[:years])
