"""Present values of annuities and assurances, for every mode and point at once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np
import polars as pl

from tarifwerk.config.fields import Fractional, Timing
from tarifwerk.config.limits import MAX_AGE
from tarifwerk.transforms.valuation.modes import Modes, Payment, year_weights
from tarifwerk.transforms.valuation.sums import Sums, Weighting, Years
from tarifwerk.transforms.valuation.tracks import Group, Lives, certain_tracks

T = TypeVar("T")
NEVER = 3 * MAX_AGE  # a year beyond every life, date and guarantee

# The chance that a status holds is a signed sum of the chances that x, y and both are alive.
STATUSES: dict[str, dict[Group, int]] = {
    "x": {"x": 1},
    "y": {"y": 1},
    "joint": {"joint": 1},
    "last_survivor": {"x": 1, "y": 1, "joint": -1},
    "y_after_x": {"y": 1, "joint": -1},
    "x_after_y": {"x": 1, "joint": -1},
}
DIES_FIRST = {"x_before_y": "x_dies", "y_before_x": "y_dies"}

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
    """Values payments at some points. Every result runs by rate, frequency, timing, then point.

    A point has the entry ages age_x and, with two lives, age_y. It is seen at entry unless it has a
    `year` since entry and says who is `alive` then: both, x, y or none.
    """

    def __init__(self, lives: Lives, modes: Modes, points: pl.DataFrame) -> None:
        self.lives, self.modes, self.points = lives, modes, points
        if "year" not in points.columns:
            points = points.with_columns(year=pl.lit(0, pl.Int32), alive=pl.lit("both"))
        self._points = points
        self._kept: dict[object, object] = {}
        self.now: Years = points["year"].to_numpy()

    def keys(self) -> pl.DataFrame:
        """interest, frequency, timing and the points' own columns, for every row of a result."""
        modes = [(rate, *mode) for rate in self.modes.rates for mode in self.modes.of_one_rate]
        schema = {"interest": pl.Float64, "frequency": pl.Int32, "timing": pl.String}
        return pl.DataFrame(modes, schema, orient="row").join(self.points, how="cross", maintain_order="left_right")

    def years(self, date: pl.Expr) -> Years:
        """A date at each point, from an expression over its ages."""
        return self._points.with_columns(date=date.cast(pl.Int32))["date"].to_numpy()

    def annuity(self, status: str, span: Span, frequency: int | None = None, timing: Timing | None = None) -> pl.Series:
        """Paid while the status holds. `frequency` and `timing` stand in for each mode's own."""
        payments = tuple((frequency or m, timing or when) for m, when in self.modes.of_one_rate)
        return _of_status(status, lambda group: self._value(group, span, payments))

    def annuity_certain(self, span: Span) -> pl.Series:
        """Exact under every fractional method, since no one's survival is to be estimated."""
        payments = tuple(self.modes.of_one_rate)
        sums = Sums(certain_tracks(int(np.max(span.end, initial=0)) + 1), self.modes.rates, self._points, None)
        alive = self._between(sums, span, payments, "udd")["alive"]
        return alive * self._weights(payments, "udd")[0]

    def assurance(self, status: str, span: Span) -> pl.Series:
        """Paid at the end of the period in which the status fails, or in which one life dies first."""
        payments: Payments = tuple((m, "on_death") for m, _ in self.modes.of_one_rate)
        if status not in DIES_FIRST:
            return _of_status(status, lambda group: self._value(group, span, payments))
        sums = self._between(self.sums("joint"), span, payments, self.modes.fractional)
        _, linear, square = self._weights(payments, self.modes.fractional)
        # Of two who die in one period, each is first half the time.
        return _at_least_zero(sums, pl.col("both_die") * square / 2 - pl.col(DIES_FIRST[status]) * linear)

    def chance(self, status: str, year: Years) -> pl.Series:
        """That the status holds in a year; 0 once that year is past."""
        return self.for_each_mode(_of_status(status, lambda group: self.sums(group).chance_to_reach(year)))

    def endowment(self, status: str, year: Years) -> pl.Series:
        """1 paid in a year if the status holds then: nEx."""
        discount = (1 + np.array(self.modes.rates)[:, None]) ** -np.maximum(year - self.now, 0)
        return self.chance(status, year) * pl.Series(discount.repeat(len(self.modes.of_one_rate), 0).ravel())

    def for_each_mode(self, of_points: pl.Series | np.ndarray) -> pl.Series:
        return pl.concat([pl.Series(of_points)] * len(self.modes), rechunk=True)

    def sums(self, group: Group) -> Sums:
        def seen_from_points() -> Sums:
            alive = self._points["alive"].is_in(["both", group])
            return Sums(self.lives.tracks[group], self.modes.rates, self._points, alive)

        return self._once(group, seen_from_points)

    def _value(self, group: Group, span: Span, payments: Payments) -> pl.Series:
        """Survival through a year is 1 - t (qx + qy) + t² qx qy, with qy = 0 for one life."""

        def compute() -> pl.Series:
            fractional = self.modes.fractional
            sums = self._between(self.sums(group), span, payments, fractional)
            level, linear, square = self._weights(payments, fractional)
            value = pl.col("alive") * level
            if group != "joint":
                return _at_least_zero(sums, value - pl.col("x_dies") * linear)
            if fractional in ("linear_status", "woolhouse"):
                square = linear
            return _at_least_zero(
                sums, value - (pl.col("x_dies") + pl.col("y_dies")) * linear + pl.col("both_die") * square
            )

        return self._once((group, span, payments), compute)

    def _between(self, sums: Sums, span: Span, payments: Payments, fractional: Fractional) -> pl.DataFrame:
        """The span's sums, for every row of a result."""
        periods = tuple(m if fractional == "constant_force" else 1 for m, _ in payments)

        def compute() -> pl.DataFrame:
            dates = [np.broadcast_to(at, self.now.shape) for at in (span.start, span.end, span.since)]
            found = {m: sums.between(Weighting(span.growth, span.rising, m), *dates) for m in set(periods)}
            by_rate = (len(self.modes.rates), -1)
            return pl.DataFrame(
                {
                    name: np.hstack([found[m][name].to_numpy().reshape(by_rate) for m in periods]).ravel()
                    for name in sums.names
                }
            )

        return self._once((sums, span, periods), compute)

    def _weights(self, payments: Payments, fractional: Fractional) -> list[pl.Series]:
        """The three `year_weights`, for every row of a result."""

        def compute() -> list[pl.Series]:
            found = {mode: year_weights(self.modes.rates, *mode, fractional) for mode in set(payments)}
            by_row = np.hstack([found[mode] for mode in payments]).reshape(-1, 3)
            return [pl.Series(column.repeat(self.points.height)) for column in by_row.T]

        return self._once((payments, fractional), compute)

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
    return _at_least_zero(pl.DataFrame({group: of_group(group) for group in STATUSES[status]}), total)


def _at_least_zero(frame: pl.DataFrame, value: pl.Expr) -> pl.Series:
    """A true 0 that is found by subtraction can come out a hair below."""
    return frame.select(value.clip(lower_bound=0.0)).to_series()
