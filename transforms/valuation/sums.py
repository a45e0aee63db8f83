"""Commutation sums between two dates, at constant cost for each model point."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..arrays import Floats
from .tracks import Group, Tracks, Years

COLUMNS = ("D", "N", "N_qx", "N_qy", "N_qxqy")
SECOND_SUMS = ("S", "S_qx")  # no price needs them


@dataclass(frozen=True)
class Weighting:
    """The parameters of sql/models/commutation.sql and, for `periods`, of constant_force_years.sql."""

    growth: float = 0.0
    rising: bool = False
    periods: int = 1
    forward: bool = False


class TrackSums:
    """The sums along some tracks at some rates. Each weighting is computed once."""

    def __init__(self, tracks: Tracks, rates: tuple[float, ...], columns: tuple[str, ...] = COLUMNS) -> None:
        self.tracks, self.rates, self.columns = tracks, rates, columns
        self._computed: dict[Weighting, Floats] = {}

    def __getitem__(self, weighting: Weighting) -> Floats:
        """By column, rate and row. One more row holds 0, for dates outside a track."""
        if weighting not in self._computed:
            rates = pl.DataFrame({"interest": self.rates, "periods_worth": 1.0})
            years = rates.join(self.tracks.years, how="cross", maintain_order="left_right").with_row_index("position")
            if weighting.periods > 1:
                years = self.tracks.database.query("models/constant_force_years", vars(weighting), years=years)
            sums = self.tracks.database.query("models/commutation", vars(weighting), self.columns, years=years)
            by_rate = np.stack([sums[name].to_numpy().reshape(len(self.rates), -1) for name in self.columns])
            self._computed[weighting] = np.pad(by_rate, ((0, 0), (0, 0), (0, 1)))
        return self._computed[weighting]


class Sums:
    """The sums of one life or the couple, seen from some model points. Results are by column, rate and model point."""

    def __init__(self, of_tracks: TrackSums, group: Group, model_points: pl.DataFrame, is_alive: pl.Series) -> None:
        self._of_tracks = of_tracks
        self._years = of_tracks.tracks.years
        self._entry, self._years_before, years_left = of_tracks.tracks.locate(group, model_points)
        # For those already dead every date lies beyond the track.
        self._years_left = years_left * is_alive.to_numpy()
        self._duration = model_points["year"].to_numpy()
        self.names = COLUMNS[1:] if group == "joint" else COLUMNS[1:3]

    def survival_probability(self, year: Years) -> pl.Series:
        """For each model point alone, since interest plays no part."""
        survivors = self._years["survivors"].to_numpy()
        possible = (self._duration <= year) & (year < self._years_left)
        later, alive = (survivors[self._entry + at * possible] for at in (year, self._duration))
        return pl.Series(later / alive * possible)

    def at_entry(self) -> pl.DataFrame:
        """The death rates and the plain commutation columns, by rate and then model point."""
        columns = self._at(np.zeros_like(self._duration), Weighting(), slice(None))
        rates = self._years[np.tile(self._entry, len(self._of_tracks.rates)), ["qx", "qy"]]
        return rates.with_columns(
            pl.Series(name, column.ravel()) for name, column in zip(self._of_tracks.columns, columns, strict=True)
        )

    def between(self, weighting: Weighting, start: Years, end: Years, since: Years) -> Floats:
        """The sums in `names` over those of the years from `start` to `end` that are to come, per survivor now.

        Growth and rises count from `since`, where they give 1 and 0.
        """
        first = np.minimum(np.maximum(start, self._duration), self._years_left)
        stop = np.clip(end, first, self._years_left)
        sums = self._over(first, stop, weighting)
        if weighting.rising:
            age_since = self._years["mean_age"].to_numpy()[self._entry] + since
            sums -= self._over(first, stop, replace(weighting, rising=False)) * age_since
        D = self._at(self._duration, weighting, slice(1))
        sums /= np.where(D > 0, D, np.inf)
        if weighting.growth:
            sums *= (1 + weighting.growth) ** (self._duration - since)
        return sums

    def _over(self, first: Years, stop: Years, weighting: Weighting) -> Floats:
        columns = slice(1, len(self.names) + 1)
        onwards = self._at(first, weighting, columns)
        if np.array_equal(stop, self._years_left):
            return onwards
        backward = onwards - self._at(stop, weighting, columns)
        if weighting.growth <= self._of_tracks.rates[0]:
            return backward
        # Where growth outruns interest, late years can dwarf early ones, and the difference of two
        # sums to the end would lose its digits. The smaller sums are the safer ones.
        hitherto, before = (self._at(at - 1, replace(weighting, forward=True), columns) for at in (stop, first))
        return np.where(hitherto[0] < onwards[0], hitherto - before, backward)

    def _at(self, year: Years, weighting: Weighting, columns: slice) -> Floats:
        inside = (year >= -self._years_before) & (year < self._years_left)
        return self._of_tracks[weighting][columns].take(np.where(inside, self._entry + year, -1), axis=-1)
