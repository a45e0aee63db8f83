"""Commutation sums between two dates, at constant cost for each point."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import polars as pl

from tarifwerk.transforms.database import query
from tarifwerk.transforms.valuation.tracks import Tracks

Years = npt.NDArray[np.int32]  # whole years since entry, one for each point
BACKWARD, FORWARD = -1, 1


@dataclass(frozen=True)
class Weighting:
    """The parameters of sql/models/track_sums.sql."""

    growth: float = 0.0
    rising: bool = False
    periods: int = 1


class Sums:
    """The sums of one set of tracks, seen from some points. Results run by rate, then by point."""

    def __init__(self, tracks: Tracks, rates: tuple[float, ...], points: pl.DataFrame, alive: pl.Series | None) -> None:
        self._tracks, self._rates = tracks, rates
        self.names = ["alive", "x_dies"] + (["y_dies", "both_die"] if len(tracks.ages) == 2 else [])
        self._computed: dict[tuple[Weighting, int], pl.DataFrame] = {}
        located = tracks.locate(points)
        self._entry = located["row"].to_numpy()
        self._years_before = located["years_before"].to_numpy()
        self._now = points["year"].to_numpy()
        # For those already dead every date lies beyond the track, where all sums are 0.
        self._years_left = located["years_left"].to_numpy() * (True if alive is None else alive.to_numpy())

    def rates_at_entry(self) -> pl.DataFrame:
        return self._tracks.years[self._entry, ["qx", "qy"]]

    def chance_to_reach(self, year: Years) -> pl.Series:
        """For each point alone, since interest plays no part."""
        survivors = self._tracks.years["survivors"]
        later, now = (survivors.gather(self._rows(at)) for at in (year, self._now))
        return later / now * pl.Series((year < self._years_left) & (year >= self._now))

    def columns_at(self, year: Years, weighting: Weighting, direction: int = BACKWARD) -> pl.DataFrame:
        """The discounted survivors and the sums; all 0 at a year outside the track."""
        if (weighting, direction) not in self._computed:
            parameters = {**vars(weighting), "rates": list(self._rates), "direction": direction}
            sums = query("models/track_sums", parameters, tracks=self._tracks.years)
            self._computed[weighting, direction] = pl.concat([sums, sums.head(1) * 0], rechunk=True)
        sums = self._computed[weighting, direction]
        rows = np.arange(len(self._rates))[:, None] * self._tracks.years.height + self._entry + year
        inside = (year >= -self._years_before) & (year < self._years_left)
        return sums[np.where(inside, rows, sums.height - 1).ravel()]

    def between(self, weighting: Weighting, start: Years, end: Years, since: Years) -> pl.DataFrame:
        """The sums over those of the years from `start` to `end` that are to come, per survivor now.

        Growth and rises count from `since`, where they give 1 and 0.
        """
        first = np.minimum(np.maximum(start, self._now), self._years_left)
        stop = np.clip(end, first, self._years_left)
        sums = self._over(first, stop, weighting)
        if weighting.rising:
            age_at_start = self._tracks.years["mean_age"].to_numpy()[self._entry] + since
            level = self._over(first, stop, Weighting(weighting.growth, periods=weighting.periods))
            sums -= level * self._for_each_rate(age_at_start)
        now = self.columns_at(self._now, weighting)["discounted"]
        scale = 1 / now.replace(0, np.inf)
        if weighting.growth:
            scale *= self._for_each_rate((1 + weighting.growth) ** (self._now - since))
        return sums * scale

    def _over(self, first: Years, stop: Years, weighting: Weighting) -> pl.DataFrame:
        onwards = self.columns_at(first, weighting).select(self.names)
        if np.array_equal(stop, self._years_left):
            return onwards
        backward = onwards - self.columns_at(stop, weighting).select(self.names)
        if weighting.growth <= self._rates[0]:
            return backward
        # Where growth outruns interest, late years can dwarf early ones, and the difference of two
        # sums to the end would lose its digits. The smaller sums are the safer ones.
        hitherto, before = (self.columns_at(at - 1, weighting, FORWARD).select(self.names) for at in (stop, first))
        forward = hitherto - before
        smaller = hitherto["alive"] < onwards["alive"]
        return pl.DataFrame(forward[name].zip_with(smaller, backward[name]) for name in self.names)

    def _rows(self, year: Years) -> Years:
        return np.asarray(self._entry + np.clip(year, 0, np.maximum(self._years_left - 1, 0)))

    def _for_each_rate(self, values: npt.NDArray[np.float64]) -> pl.Series:
        return pl.Series(np.tile(values, len(self._rates)))
