"""The expected cash flows of a leg, period by period. These are the rules of timing for all that has no closed form."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl

from tarifwerk.config.limits import NEVER

from ..arrays import Floats
from .grid_axes import GridAxes
from .lives import Lives
from .payments import SHARES, Payment, Span
from .periods import Periods
from .probabilities import Probabilities, Side
from .times import SAME_DAY, Times, ceil, floor
from .valuer import Payments, Value, Valuer

Key = TypeVar("Key", bound=Hashable)


class CashFlows(NamedTuple):
    probabilities: Floats  # by model point and date
    amounts: Floats  # the same, or one row for all points
    dates: Times  # from which they are discounted
    is_closing: bool  # paid at a period's end, so that on an anniversary it belongs to the year before
    first: int = 0  # the column of `probabilities` that goes with the first date
    due: tuple[Times, bool] | None = None  # `dates` and `is_closing` of the payment itself, where they differ


def _periods_of(
    duration: Floats, clock: Floats, lifetime: Floats, span: Span, frequency: int, outlasts_lives: bool = False
) -> Periods:
    """A period that starts after `years_ahead` is in the later reserve as it stands, unless a death starts it."""
    stop = NEVER if outlasts_lives else np.minimum(lifetime, span.years_ahead)
    return Periods(span, frequency, duration, clock, stop)


def _holds_at(of: Probabilities, status: str, state: str | None, periods: Periods, year: int, side: Side) -> Floats:
    return of.holds(status, state, periods.from_year(year), side)


class CashFlowModel(Valuer[Value]):
    """A subclass says what becomes of the cash flows."""

    def __init__(self, lives: Lives, grid_axes: GridAxes, model_points: pl.DataFrame) -> None:
        super().__init__(lives, grid_axes, model_points)
        self._probabilities = Probabilities(lives, grid_axes.fractional, self._model_points)
        # The timings of one frequency follow each other, and ask for the same.
        self._holds = lru_cache(maxsize=2)(partial(_holds_at, self._probabilities))

    @abstractmethod
    def _summed(self, modes: Sequence[Key], flows: Callable[[Key], Iterable[CashFlows]]) -> Value:
        """`modes` has for each mode of a rate what its cash flows depend on."""

    @property
    def _clock(self) -> Floats:
        """Only model points that agree in this share their dates."""
        return np.asarray(self.duration, float)

    @cached_property
    def _lifetime(self) -> Floats:
        return self.years(self.lives.lifetime - pl.col("year"))

    @cached_property
    def _periods(self) -> Callable[..., Periods]:
        return lru_cache(maxsize=2)(partial(_periods_of, self.duration, self._clock, self._lifetime))

    def pure_endowment(self, status: str, span: Span) -> Value:
        value = self.annuity(status, replace(span, end=span.start + 1), 1, "advance")
        if not span.returned:
            return value
        date = np.reshape(span.start, (-1, 1))
        return value * self.by_frequency(lambda m: _returned(span, m, date, date)[:, 0])

    def guaranteed_annuity(self, status: str, span: Span) -> Value:
        return self._by_mode(span, self._annuities, partial(self._guaranteed, status, span))

    def annuity_certain(self, span: Span) -> Value:
        return self._by_mode(span, self._annuities, partial(self._certain, span))

    def on_move(self, to: str, status: str, span: Span) -> Value:
        """Paid on each move into a state whose step lies within the span."""
        flows = list(self._on_moves(to, status, span))

        def returned(m: int) -> Iterator[CashFlows]:
            for own in flows:
                dates = self._since_entry(own.dates)
                yield own._replace(amounts=own.amounts * _returned(span, m, dates, dates))

        frequencies = [m if span.returned else 0 for m, _ in self.grid_axes.of_one_rate]
        return self._summed(frequencies, lambda m: returned(m) if m else flows)

    def _on_moves(self, to: str, status: str, span: Span) -> Iterator[CashFlows]:
        for move in (move for move in self.lives.moves if move.to == to):
            m = move.times_a_year
            whole_steps = replace(
                span, start=ceil(np.asarray(span.start * m)) / m, end=floor(np.asarray(span.end * m)) / m
            )
            periods = self._periods(whole_steps, m)
            moved = self._probabilities.moved(move, status, span.state, periods.dates(1))
            is_due = periods.edges.years[:, :-1] < span.years_ahead - SAME_DAY
            yield CashFlows(moved, periods.amounts(is_due.astype(float)), periods.dates(1), True)

    def _since_entry(self, times: Times) -> Floats:
        is_shared = (self.duration == self.duration[0]).all()
        return np.asarray(self.duration[: 1 if is_shared else None, None] + times.alike.spread(times.years))

    def _value(self, status: str, span: Span, payments: Payments) -> Value:
        def held(payment: Payment, year: int) -> Iterator[CashFlows]:
            if status == "spouse":
                return self._to_spouse(span, payment, year)
            if payment.kind == "on_death":
                return self._on_death(status, span, payment, year)
            is_by_rule = payment.is_by_woolhouse(self.grid_axes.fractional)
            return (self._by_woolhouse if is_by_rule else self._while)(status, span, payment, year)

        return self._by_mode(span, payments, held)

    def _by_mode(self, span: Span, payments: Payments, held: Callable[[Payment, int], Iterator[CashFlows]]) -> Value:
        """`held` gives the cash flows that a reserve holds so many years after the model point's date."""
        now = self._summed(payments, lambda payment: held(payment, 0))
        if span.years_ahead == NEVER:
            return now
        return now + self._summed(payments, lambda payment: held(payment, span.years_ahead)) * -1.0

    def _at_edges(self, status: str, span: Span, periods: Periods, year: int) -> Callable[[Side], Floats]:
        """Without moves a date has one side."""
        return lambda side: self._holds(status, span.state, periods, year, side if self.lives.moves else "after")

    def _annuity(
        self, periods: Periods, payment: Payment, year: int, at_edges: Callable[[Side], Floats]
    ) -> Iterator[CashFlows]:
        if not (lengths := periods.to_come(payment, year)).any():
            return
        of_start, of_end = SHARES[payment.kind]
        if of_start and of_end:
            probabilities = at_edges("after")[:, :-1] + at_edges("before")[:, 1:]
            lengths = self._unearned(periods, lengths)
        else:
            probabilities = at_edges("after" if of_start else "before")
        flows = self._instalments(periods, payment, probabilities, lengths * max(of_start, of_end))
        yield flows._replace(first=not of_start)

    def _instalments(self, periods: Periods, payment: Payment, probabilities: Floats, lengths: Floats) -> CashFlows:
        due = (periods.dates(0), False) if payment.idle else None
        return CashFlows(
            probabilities, self._amounts(periods, lengths), periods.dates(payment.paid), payment.paid == 1, 0, due
        )

    def _amounts(self, periods: Periods, factors: Floats) -> Floats:
        return periods.amounts(factors)

    def _unearned(self, periods: Periods, lengths: Floats) -> Floats:
        """Of pro-rata periods. Without dates of death, the earned part of a running one is only expected too."""
        return lengths

    def _while(self, status: str, span: Span, payment: Payment, year: int) -> Iterator[CashFlows]:
        periods = self._periods(span, payment.frequency)
        return self._annuity(periods, payment, year, self._at_edges(status, span, periods, year))

    def _certain(self, span: Span, payment: Payment, year: int) -> Iterator[CashFlows]:
        periods = self._periods(span, payment.frequency, outlasts_lives=True)
        return self._annuity(
            periods, payment, year, lambda _: np.ones((len(self.duration), periods.edges.years.shape[1]))
        )

    def _guaranteed(self, status: str, span: Span, payment: Payment, year: int) -> Iterator[CashFlows]:
        periods = self._periods(span, payment.frequency, outlasts_lives=True)
        deaths = self._probabilities.deaths(status, span.state, periods.from_year(year)) * periods.in_span()
        dead, alive = np.pad(np.cumsum(deaths, axis=1), ((0, 0), (1, 0))), self._at_edges(status, span, periods, year)
        return self._annuity(periods, payment, year, lambda side: alive(side) + dead)

    def _on_death(self, status: str, span: Span, payment: Payment, year: int) -> Iterator[CashFlows]:
        periods = self._periods(span, payment.frequency)
        if periods.edges.years.max() < year + SAME_DAY:
            return
        edges, amounts, due = (
            periods.edges,
            self._amounts(periods, np.ones_like(periods.lengths)),
            periods.dates(payment.paid),
        )
        if span.returned:
            edges, numbers = periods.cut_at(span.returned(payment.frequency))
            due = edges.at(np.take_along_axis(due.years[due.alike.group[edges.alike.firsts]], numbers, axis=1))
            paid_by = self._since_entry(edges)[:, :-1]
            amounts = np.take_along_axis(np.asarray(amounts), edges.alike.spread(numbers), axis=1)
            amounts = amounts * _returned(span, payment.frequency, paid_by, self._since_entry(due), with_advance=True)
        yield CashFlows(self._claims(status, span, edges, due, year), amounts, due, payment.paid == 1)

    def _claims(self, status: str, span: Span, edges: Times, due: Times, year: int) -> Floats:
        return self._probabilities.deaths(status, span.state, edges.at(np.maximum(edges.years, year)))

    def _to_spouse(self, span: Span, payment: Payment, year: int) -> Iterator[CashFlows]:
        """Only the deaths within `years_ahead` are followed, so the later reserve holds nothing of this."""
        spouse, x = self.lives.spouse, self._probabilities
        assert spouse
        if year:
            return iter(())
        her_years = spouse.table.last_age + 1 - spouse.age_difference - x.ages["x"]
        periods = Periods(replace(span, end=NEVER), payment.frequency, self.duration, self._clock, her_years)
        stop = np.minimum(self._lifetime, her_years).clip(max=span.years_ahead)
        covered = Periods(span, payment.frequency, self.duration, self._clock, stop)
        starts = covered.edges.alike.spread(covered.edges.years[:, :-1])
        married = spouse.married.at(floor(x.ages["x"][:, None] + starts), floor(self.duration[:, None] + starts))
        left = (
            x.deaths("x", span.state, covered.edges.at(covered.edges.years.clip(0, span.years_ahead)))
            * covered.in_span()
            * married
        )
        survivors = x.spouse_survivors(periods.edges)
        left = np.pad(left, ((0, 0), (1, survivors.shape[1] - left.shape[1] - 1)))
        # At each edge, the spouses who have been left so far, for each survivor of their table.
        per_survivor = np.cumsum(left / np.where(survivors > 0, survivors, np.inf), axis=1)
        sides = {"after": per_survivor, "before": np.roll(per_survivor, 1, axis=1)}
        return self._annuity(periods, payment, year, lambda side: sides[side] * survivors)

    def _by_woolhouse(self, status: str, span: Span, payment: Payment, year: int) -> Iterator[CashFlows]:
        """Each instalment is shared between the two ends of its year, as if vᵗ S(t) were straight between them."""
        years, m = self._periods(span, 1), payment.frequency
        starts, ends = (edges[..., None] for edges in (years.edges.years[:, :-1], years.edges.years[:, 1:]))
        edges = np.minimum(starts + np.arange(m + 1) / m, ends)
        in_advance = payment.kind == "advance"
        due = edges[..., :-1] if in_advance else edges[..., 1:]
        instalments = np.diff(edges) * (due > year + (-SAME_DAY if in_advance else SAME_DAY))
        if not instalments.any():
            return
        first = np.maximum(starts, year)
        at_end = instalments * (due - first) / np.maximum(ends - first, SAME_DAY)
        at_edges, idle = self._at_edges(status, span, years, year), payment.idle
        for chosen, paid in self._taken_together(years.edges, due, not in_advance):
            of_start, of_end = (
                self._amounts(years, (instalments - at_end) * chosen),
                self._amounts(years, at_end * chosen),
            )
            yield CashFlows(at_edges("after"), of_start, years.edges.at(first[..., 0] + idle), bool(idle), 0, paid)
            yield CashFlows(at_edges("before"), of_end, years.edges.at(ends[..., 0] + idle), True, 1, paid)

    def _taken_together(
        self, years: Times, due: Floats, is_closing: bool
    ) -> Iterator[tuple[Floats | float, tuple[Times, bool] | None]]:
        """Which of a year's instalments make one cash flow, and when it is due. For their value alone, all do."""
        yield 1.0, None


def _returned(span: Span, frequency: int, paid_by: Floats, due: Floats, with_advance: bool = False) -> Floats:
    assert span.returned
    instalments = span.returned(frequency)
    return np.asarray(instalments.paid_by(paid_by, with_advance) * (1 + instalments.accrues) ** due)
