"""The sum over periods in closed form, N / D, where the rate is flat and all years are whole.

Model points with the same future then share a run of sums, so a value costs the same at every age and frequency.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add

import numpy as np
import polars as pl

from tarifwerk.config.fields import Fractional
from tarifwerk.config.limits import NEVER
from tarifwerk.config.metadata import LINEAR_METHODS

from ..arrays import Floats
from . import formulas
from .grid_axes import GridAxes
from .lives import Lives
from .payments import DIES_FIRST, STATUSES, Payment, Span
from .sums import Sums, TrackSums, Weighting
from .tracks import Group, Years, certain_tracks
from .valuer import Payments, Valuer


@dataclass(frozen=True, eq=False)
class Stretch:
    """Years in which 1 a year is paid, which grows from the year `since`. A `rising` one pays 0, 1, 2 and so on."""

    start: Years
    end: Years
    since: Years
    growth: float
    rising: bool = False


class CommutationValuer(Valuer):
    def __init__(
        self, lives: Lives, grid_axes: GridAxes, model_points: pl.DataFrame, track_sums: TrackSums | None = None
    ) -> None:
        super().__init__(lives, grid_axes, model_points)
        self._track_sums = track_sums or TrackSums(lives.tracks, grid_axes.rates)

    def commutation_columns(self, group: Group) -> pl.DataFrame:
        """By rate and then model point: the keys, v, the death rates, and the plain sums at entry."""
        rates = pl.DataFrame({"interest": self.grid_axes.rates}).with_columns(v=1 / (1 + pl.col("interest")))
        keys = rates.join(self.model_points, how="cross", maintain_order="left_right")
        return keys.hstack(self._sums(group).at_entry())

    def survival_probability(self, status: str, year: Floats | Years) -> pl.Series:
        """That the status holds in a year; 0 once that year is past."""
        whole = self._whole(year)
        return self.for_each_mode(_of_status(status, lambda group: self._sums(group).survival_probability(whole)))

    def at_entry(self) -> pl.Series:
        return self.for_each_mode((self.duration == 0).astype(float))

    def pure_endowment(self, status: str, span: Span) -> pl.Series:
        year = self._whole(span.start)
        discount = (1 + np.array(self.grid_axes.rates)[:, None]) ** -np.maximum(year - self.duration, 0)
        is_due = (span.counted[0] <= year) & (year < np.minimum(span.counted[1], self.duration + span.years_ahead))
        due = self._in_order([discount * is_due] * len(self.grid_axes.of_one_rate))
        return self.survival_probability(status, year) * due * span.amounts[0]

    def guaranteed_annuity(self, status: str, span: Span) -> pl.Series:
        def from_year(year: Years) -> pl.Series:
            first = np.maximum(self._whole(span.start), year)
            certain = self.annuity_certain(replace(span, start=first.astype(float), years_ahead=NEVER))
            return self.survival_probability(status, first) * certain

        value = from_year(self.duration)
        return value if span.years_ahead == NEVER else value - from_year(self.duration + span.years_ahead)

    def annuity_certain(self, span: Span) -> pl.Series:
        years = int(np.max(span.end, initial=0)) + 1
        track_sums = self._once(
            years, lambda: TrackSums(certain_tracks(self.lives.x.database, years), self.grid_axes.rates)
        )
        sums = Sums(track_sums, "certain", self._model_points, self._model_points["alive"].is_not_null())
        return self._total(span, lambda years: self._by_mode(sums, years, self._annuities, "udd", formulas.one_life))

    def _value(self, status: str, span: Span, payments: Payments) -> pl.Series:
        value = self._total(span, partial(self._of_stretch, status, payments))
        if not any(payment.idle for payment in payments):
            return value
        idle = pl.DataFrame(
            [(rate, payment.idle) for rate in self.grid_axes.rates for payment in payments], orient="row"
        )
        forgone = idle.select((1 + pl.nth(0)).pow(-pl.nth(1))).to_series()
        return value * pl.Series(forgone.to_numpy().repeat(len(self.duration)))

    def _total(self, span: Span, value: Callable[[Stretch], pl.Series]) -> pl.Series:
        stretches = self._once(span, lambda: list(self._stretches(span)))
        total = reduce(add, (value(years) if amount == 1 else amount * value(years) for amount, years in stretches))
        return total.clip(lower_bound=0.0) if span.step < 0 else total

    def _of_stretch(self, status: str, payments: Payments, years: Stretch) -> pl.Series:
        fractional = self.grid_axes.fractional
        if status in DIES_FIRST:
            first = partial(formulas.dies_first, f"N_q{DIES_FIRST[status]}")
            return self._by_mode(self._sums("joint"), years, payments, fractional, first)
        of_couple = formulas.linear_couple if fractional in LINEAR_METHODS else formulas.couple

        def of_group(group: Group) -> pl.Series:
            formula = of_couple if group == "joint" else formulas.one_life
            value = partial(self._by_mode, self._sums(group), years, payments, fractional, formula)
            return self._once((group, years, payments), value)

        return _of_status(status, of_group)

    def _sums(self, group: Group) -> Sums:
        def at_model_points() -> Sums:
            alive = self._model_points["alive"].is_in(["both", group])
            return Sums(self._track_sums, group, self._model_points, alive)

        return self._once(group, at_model_points)

    def _whole(self, date: Floats | Years | float) -> Years:
        return np.broadcast_to(np.asarray(date).astype(np.int32), self.duration.shape)

    def _stretches(self, span: Span) -> Iterator[tuple[float, Stretch]]:
        start, since = self._whole(np.maximum(span.start, span.counted[0])), self._whole(span.since)
        end = np.minimum(self._whole(np.minimum(span.end, span.counted[1])), self.duration + span.years_ahead)
        for year, amount in enumerate(span.amounts):
            stop = np.minimum(end, since + year + 1) if year + 1 < len(span.amounts) else end
            yield amount, Stretch(np.maximum(start, since + year), stop, since, span.growth)
        if span.step:
            yield span.step, Stretch(start, end, since, span.growth, rising=True)

    def _by_mode(
        self, sums: Sums, years: Stretch, payments: Payments, fractional: Fractional, formula: formulas.Formula
    ) -> pl.Series:
        """Applies a formula to the stretch's sums, with the weights of each kind of payment in turn."""
        by_periods: dict[int, dict[str, pl.Expr]] = defaultdict(dict)
        for payment in dict.fromkeys(payments):
            value = formula(*self._weights(payment, fractional))
            by_periods[payment.frequency if fractional == "constant_force" else 1][str(payment)] = value
        values: dict[str, pl.Series] = {}
        for periods, expressions in by_periods.items():
            between = self._once((sums, years, periods), partial(self._between, sums, years, periods))
            values |= between.select(**{name: _at_least_zero(e) for name, e in expressions.items()}).to_dict()
        in_order = [values[str(payment)] for payment in payments]
        if len(self.grid_axes.rates) == 1:
            return pl.concat(in_order, rechunk=True)
        return self._in_order([value.to_numpy() for value in in_order])

    def _between(self, sums: Sums, years: Stretch, periods: int) -> pl.DataFrame:
        found = sums.between(Weighting(years.growth, years.rising, periods), years.start, years.end, years.since)
        return pl.DataFrame({name: column.ravel() for name, column in zip(sums.names, found, strict=True)})

    def _weights(self, payment: Payment, fractional: Fractional) -> list[pl.Expr]:
        """The three `year_weights`, by rate and then model point."""

        def compute() -> list[pl.Expr]:
            weights = formulas.year_weights(self.grid_axes.rates, payment, fractional).T
            if len(self.grid_axes.rates) == 1:
                return [pl.lit(weight.item()) for weight in weights]
            return [pl.lit(pl.Series(weight.repeat(self.model_points.height))) for weight in weights]

        return self._once((payment, fractional), compute)


def _of_status(status: str, of_group: Callable[[Group], pl.Series]) -> pl.Series:
    first, *others = STATUSES[status]
    if not others:
        return of_group(first)
    total = pl.col(first)
    for group in others:
        total = total + pl.col(group) if STATUSES[status][group] > 0 else total - pl.col(group)
    groups = pl.DataFrame({group: of_group(group) for group in STATUSES[status]})
    return groups.select(_at_least_zero(total)).to_series()


def _at_least_zero(value: pl.Expr) -> pl.Expr:
    """A true 0 that is found by subtraction can come out a hair below."""
    return value.clip(lower_bound=0.0)
