"""Present values of annuities and assurances, for every mode and model point at once."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar, cast

import numpy as np
import polars as pl

from tarifwerk.config.fields import Fractional, Timing
from tarifwerk.config.limits import MAX_AGE

from . import formulas
from .grid_axes import GridAxes, Payment, year_weights
from .sums import Sums, TrackSums, Weighting
from .tracks import Group, Lives, Years, certain_tracks

T = TypeVar("T")
NEVER = 3 * MAX_AGE  # a year beyond every life, date and guarantee

# The probability that a status holds is a signed sum of the probabilities that x, y and both are alive.
STATUSES: dict[str, dict[Group, int]] = {
    "x": {"x": 1},
    "y": {"y": 1},
    "joint": {"joint": 1},
    "last_survivor": {"x": 1, "y": 1, "joint": -1},
    "y_after_x": {"y": 1, "joint": -1},
    "x_after_y": {"x": 1, "joint": -1},
}
DIES_FIRST = {"x_before_y": "N_qx", "y_before_x": "N_qy"}

Payments = tuple[tuple[int, Payment], ...]  # frequency and kind of payment, for each mode of one rate


@dataclass(frozen=True, eq=False)
class Span:
    """The periods between two dates. The yearly amount is 1 in the year `since` and compounds by `growth`.

    A `rising` span counts 0, 1, 2 and so on from that year instead.
    """

    start: Years | int = 0
    end: Years | int = NEVER
    growth: float = 0.0
    rising: bool = False
    since: Years | int = 0


class Valuer:
    """Values payments at some model points. Every result runs by rate, frequency, timing, then model point.

    A model point has the entry ages age_x and, with two lives, age_y. It is seen at entry unless it has a
    `year` since entry and says who is `alive` then: both, x, y or none.
    """

    def __init__(
        self, lives: Lives, grid_axes: GridAxes, model_points: pl.DataFrame, track_sums: TrackSums | None = None
    ) -> None:
        self.lives, self.grid_axes, self.model_points = lives, grid_axes, model_points
        if "year" not in model_points.columns:
            model_points = model_points.with_columns(year=pl.lit(0, pl.Int32), alive=pl.lit("both"))
        self._model_points = model_points
        self._track_sums = track_sums or TrackSums(lives.tracks, grid_axes.rates)
        self._kept: dict[object, object] = {}
        self.duration: Years = model_points["year"].to_numpy()

    def keys(self) -> pl.DataFrame:
        """interest, frequency, timing and the model points' own columns, for every row of a result."""
        grid_axes = [(rate, *mode) for rate in self.grid_axes.rates for mode in self.grid_axes.of_one_rate]
        schema = {"interest": pl.Float64, "frequency": pl.Int32, "timing": pl.String}
        return pl.DataFrame(grid_axes, schema, orient="row").join(
            self.model_points, how="cross", maintain_order="left_right"
        )

    def commutation_columns(self, group: Group) -> pl.DataFrame:
        """By rate and then model point: the keys, v, the death rates, and the plain sums at entry."""
        rates = pl.DataFrame({"interest": self.grid_axes.rates}).with_columns(v=1 / (1 + pl.col("interest")))
        keys = rates.join(self.model_points, how="cross", maintain_order="left_right")
        return keys.hstack(self.sums(group).at_entry())

    def years(self, date: pl.Expr) -> Years:
        """A date at each model point, from an expression over its ages."""
        return self._model_points.with_columns(date=date.cast(pl.Int32))["date"].to_numpy()

    def annuity(self, status: str, span: Span, frequency: int | None = None, timing: Timing | None = None) -> pl.Series:
        """Paid while the status holds. `frequency` and `timing` stand in for each mode's own."""
        payments = tuple((frequency or m, timing or when) for m, when in self.grid_axes.of_one_rate)
        return _of_status(status, lambda group: self._value(group, span, payments))

    def annuity_certain(self, span: Span) -> pl.Series:
        """Exact under every fractional method, since no one's survival is to be estimated."""
        payments = tuple(self.grid_axes.of_one_rate)
        years = int(np.max(span.end, initial=0)) + 1
        track_sums = self._once(
            years, lambda: TrackSums(certain_tracks(self.lives.x.database, years), self.grid_axes.rates)
        )
        sums = Sums(track_sums, "certain", self._model_points, self._model_points["alive"].is_not_null())
        return self._by_mode(sums, span, payments, "udd", formulas.one_life)

    def assurance(self, status: str, span: Span) -> pl.Series:
        """Paid at the end of the period in which the status fails, or in which one life dies first."""
        payments: Payments = tuple((m, "on_death") for m, _ in self.grid_axes.of_one_rate)
        if status not in DIES_FIRST:
            return _of_status(status, lambda group: self._value(group, span, payments))
        formula = partial(formulas.dies_first, DIES_FIRST[status])
        return self._by_mode(self.sums("joint"), span, payments, self.grid_axes.fractional, formula)

    def survival_probability(self, status: str, year: Years) -> pl.Series:
        """That the status holds in a year; 0 once that year is past."""
        return self.for_each_mode(_of_status(status, lambda group: self.sums(group).survival_probability(year)))

    def pure_endowment(self, status: str, year: Years) -> pl.Series:
        """1 paid in a year if the status holds then: nEx."""
        discount = (1 + np.array(self.grid_axes.rates)[:, None]) ** -np.maximum(year - self.duration, 0)
        return self.survival_probability(status, year) * pl.Series(
            discount.repeat(len(self.grid_axes.of_one_rate), 0).ravel()
        )

    def for_each_mode(self, of_model_points: pl.Series | np.ndarray) -> pl.Series:
        return pl.concat([pl.Series(of_model_points)] * len(self.grid_axes), rechunk=True)

    def sums(self, group: Group) -> Sums:
        def at_model_points() -> Sums:
            alive = self._model_points["alive"].is_in(["both", group])
            return Sums(self._track_sums, group, self._model_points, alive)

        return self._once(group, at_model_points)

    def _value(self, group: Group, span: Span, payments: Payments) -> pl.Series:
        fractional = self.grid_axes.fractional
        of_couple = formulas.linear_couple if fractional in ("linear_status", "woolhouse") else formulas.couple
        formula = of_couple if group == "joint" else formulas.one_life
        value = partial(self._by_mode, self.sums(group), span, payments, fractional, formula)
        return self._once((group, span, payments), value)

    def _by_mode(
        self, sums: Sums, span: Span, payments: Payments, fractional: Fractional, formula: formulas.Formula
    ) -> pl.Series:
        """Applies a formula to the span's sums, with the weights of each kind of payment in turn."""
        by_periods: dict[int, dict[str, pl.Expr]] = defaultdict(dict)
        for frequency, payment in dict.fromkeys(payments):
            value = formula(*self._weights(frequency, payment, fractional))
            by_periods[frequency if fractional == "constant_force" else 1][f"{frequency}{payment}"] = value
        values: dict[str, pl.Series] = {}
        for periods, expressions in by_periods.items():
            between = self._once((sums, span, periods), partial(self._between, sums, span, periods))
            values |= between.select(**{name: _at_least_zero(e) for name, e in expressions.items()}).to_dict()
        in_order = [values[f"{frequency}{payment}"] for frequency, payment in payments]
        if len(self.grid_axes.rates) == 1:
            return pl.concat(in_order, rechunk=True)
        return pl.Series(
            np.hstack([value.to_numpy().reshape(len(self.grid_axes.rates), -1) for value in in_order]).ravel()
        )

    def _between(self, sums: Sums, span: Span, periods: int) -> pl.DataFrame:
        dates = [np.broadcast_to(at, self.duration.shape) for at in (span.start, span.end, span.since)]
        found = sums.between(Weighting(span.growth, span.rising, periods), *dates)
        return pl.DataFrame({name: column.ravel() for name, column in zip(sums.names, found, strict=True)})

    def _weights(self, frequency: int, payment: Payment, fractional: Fractional) -> list[pl.Expr]:
        """The three `year_weights`, by rate and then model point."""

        def compute() -> list[pl.Expr]:
            weights = year_weights(self.grid_axes.rates, frequency, payment, fractional).T
            if len(self.grid_axes.rates) == 1:
                return [pl.lit(weight.item()) for weight in weights]
            return [pl.lit(pl.Series(weight.repeat(self.model_points.height))) for weight in weights]

        return self._once((frequency, payment, fractional), compute)

    def _once(self, key: object, compute: Callable[[], T]) -> T:
        if key not in self._kept:
            self._kept[key] = compute()
        return cast(T, self._kept[key])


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
