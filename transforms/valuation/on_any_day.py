"""Cash flows of members in one mode, seen from any day: those that the future brings, and those of known lives.

The two add up to all that a policy pays. A model point's `year` need not be whole.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np
import polars as pl

from tarifwerk.config.limits import NEVER
from tarifwerk.config.lives import ACTIVE

from ..arrays import Floats
from .cash_flows import CashFlowModel, CashFlows, Key
from .factored import Factored
from .grid_axes import GridAxes
from .lives import Lives
from .payments import DIES_FIRST, Payment, Span
from .periods import Periods
from .probabilities import Side
from .schedule import Schedule
from .times import SAME_DAY, Alike, Times, fraction


class Future(CashFlowModel[Schedule]):
    """What is expected of the lives from the date on. A model point that `joins` has its entry to come."""

    def at_entry(self) -> Schedule:
        joins = self._joins.astype(float)[..., None]
        today = Times(Alike.of(np.zeros(len(self.duration))), np.zeros((1, 1)))
        return Schedule((CashFlows(joins, np.ones((1, 1)), today, False),), (1.0,))

    @property
    def _joins(self) -> np.ndarray:
        return self._model_points["joins"].to_numpy()

    @property
    def _clock(self) -> Floats:
        # A curve starts on the date, so those whose anniversaries fall on one day can share their dates.
        return fraction(self.duration)

    def _summed(self, modes: Sequence[Key], flows: Callable[[Key], Iterable[CashFlows]]) -> Schedule:
        (mode,) = modes
        found = tuple(flows(mode))
        return Schedule(found, (1.0,) * len(found))

    # These three leave their arrays as factors where they can.

    def _amounts(self, periods: Periods, factors: Floats) -> Floats:
        return cast(Floats, Factored.of(*periods.shared_amounts(factors)))

    def _at_edges(self, status: str, span: Span, periods: Periods, year: int) -> Callable[[Side], Floats]:
        found = self._probabilities.factored(status, periods.from_year(year))
        return (lambda _: cast(Floats, found)) if found else super()._at_edges(status, span, periods, year)

    def _claims(self, status: str, span: Span, edges: Times, due: Times, year: int) -> Floats:
        if status in DIES_FIRST or not (found := self._probabilities.factored(status, edges.at(edges.years.clip(0)))):
            return super()._claims(status, span, edges, due, year)
        return cast(Floats, found[:, :-1] + found[:, 1:].times(-1.0))

    def _unearned(self, periods: Periods, lengths: Floats) -> Floats:
        return np.asarray(np.minimum(lengths, periods.edges.years[:, 1:].clip(0)))

    def _taken_together(
        self, years: Times, due: Floats, is_closing: bool
    ) -> Iterator[tuple[Floats | float, tuple[Times, bool] | None]]:
        # A policy year's instalments fall into two years of the fund.
        for number, chosen in enumerate(np.eye(due.shape[2])):
            yield chosen, (years.at(due[..., number]), is_closing)


class History(Future):
    """What lives bring about up to the time that they are `known`, and is paid after the model point's date.

    `deaths` and `known` are in years since entry. The deaths may have a row for each run of a simulation. No
    move is known, so a model point's state holds throughout. Payments beyond `reach` years may be lacking.
    """

    def __init__(
        self,
        lives: Lives,
        grid_axes: GridAxes,
        model_points: pl.DataFrame,
        deaths: Sequence[Floats],
        known: Floats | float,
        reach: float = NEVER,
    ) -> None:
        super().__init__(lives, replace(grid_axes, fractional="udd"), model_points)
        self._x: Floats
        self._y: Floats
        self._known: Floats
        self._x, self._y, self._known = ((time - self.duration)[..., None] for time in (*deaths, known))
        self._reach = reach

    @property
    def _joins(self) -> np.ndarray:
        joins = super()._joins & (self.duration == 0) & (self._known[:, 0] > 0)
        return np.broadcast_to(joins, self._x.shape[:-1])

    @cached_property
    def _lifetime(self) -> Floats:
        last = np.maximum(self._x, self._y).reshape(-1, len(self.duration)).max(axis=0)
        return np.asarray(np.minimum(last, self._known[:, 0]).clip(max=self._reach))

    def _lifespan(self, status: str, span: Span) -> tuple[Floats | float, Floats]:
        """When a status begins and when it fails. In another state it has always failed."""
        first, last = np.minimum(self._x, self._y), np.maximum(self._x, self._y)
        fails = {"x": self._x, "x_after_y": self._x, "y": self._y, "y_after_x": self._y, "last_survivor": last}
        states = self._model_points.get_column("state", default=pl.Series([ACTIVE]))
        in_state = states.is_in([span.state] if span.state else list(self.lives.states)).to_numpy()[:, None]
        return first if "_after_" in status else -np.inf, np.where(in_state, fails.get(status, first), -np.inf)

    def _between(
        self, periods: Periods, payment: Payment, begins: Floats | float, fails: Floats, known: Floats
    ) -> Iterator[CashFlows]:
        """A death counts from the start of its day."""
        edges = periods.edges.alike.spread(periods.edges.years)
        starts, ends = edges[:, :-1], edges[:, 1:]
        if payment.kind == "pro_rata":
            earned = np.minimum(np.minimum(fails, known), ends) - np.maximum(begins, starts)
            held = earned.clip(0) / np.maximum(ends - starts, SAME_DAY)
        else:
            days, stop = (starts, known - SAME_DAY) if payment.kind == "advance" else (ends, known + SAME_DAY)
            held = (days >= begins - SAME_DAY) & (days < np.minimum(fails - SAME_DAY, stop))
        yield self._instalments(periods, payment, held, periods.to_come(payment, 0))

    def _while(self, status: str, span: Span, payment: Payment, year: int) -> Iterator[CashFlows]:
        periods = self._periods(span, payment.frequency)
        return self._between(periods, payment, *self._lifespan(status, span), self._known)

    def _guaranteed(self, status: str, span: Span, payment: Payment, year: int) -> Iterator[CashFlows]:
        begins, fails = self._lifespan(status, span)
        runs_off = np.isfinite(fails) & (fails > (span.start - self.duration)[:, None] + SAME_DAY)
        periods = Periods(
            span, payment.frequency, self.duration, self._clock, self._reach if runs_off.any() else self._lifetime
        )
        return self._between(periods, payment, begins, *(np.where(runs_off, np.inf, t) for t in (fails, self._known)))

    def _claims(self, status: str, span: Span, edges: Times, due: Times, year: int) -> Floats:
        (_, death), days = self._lifespan(status, span), edges.alike.spread(edges.years) + SAME_DAY
        is_owed = (death > SAME_DAY) | (due.alike.spread(due.years) > SAME_DAY)
        claims = (days[:, :-1] < death) & (death <= days[:, 1:]) & is_owed
        if status not in DIES_FIRST:
            return np.asarray(claims)
        own, other = (self._x, self._y) if DIES_FIRST[status] == "x" else (self._y, self._x)
        return np.asarray(claims * ((own < other) + (own == other) / 2))  # of two who die on one day, each by half

    def _on_moves(self, to: str, status: str, span: Span) -> Iterator[CashFlows]:
        return iter(())

    def _to_spouse(self, span: Span, payment: Payment, year: int) -> Iterator[CashFlows]:
        return iter(())
