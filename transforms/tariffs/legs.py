"""The present value of each leg of a plan: a benefit, the contributions, the years in force."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import reduce
from operator import add
from typing import TypeVar, cast

import numpy as np
import polars as pl

from tarifwerk.config.contributions import Contributions
from tarifwerk.config.dates import Dated
from tarifwerk.config.limits import NEVER
from tarifwerk.config.plans import Benefit, Plan

from ..arrays import Floats
from ..valuation.cash_flows import CashFlowModel
from ..valuation.grid_axes import GridAxes
from ..valuation.instalments import Instalments
from ..valuation.lives import Lives
from ..valuation.payments import Span
from ..valuation.times import ceil, floor
from ..valuation.tracks import Years
from ..valuation.valuer import Value, Valuer
from ..valuation.valuers import valued
from .dates import end_of, first_date, guarantee_end, last_benefit_date, last_date, start_of

Summand = TypeVar("Summand")


def reach_of(
    plan: Plan, lives: Lives, grid_axes: GridAxes, model_points: pl.DataFrame, years_ahead: int = NEVER
) -> tuple[int, int]:
    """For how many years the legs follow the lives, and to how many dates in each."""
    years = min(years_ahead, model_points.select(pl.min_horizontal(lives.lifetime, last_date(plan)).max()).item() or 0)
    years += plan.longest_guarantee
    frequency = max(*grid_axes.frequencies, (plan.contributions and plan.contributions.frequency) or 1)
    return max(int(years), 0) + 2, frequency * (2 if plan.returns_contributions else 1)


def valued_for(
    plan: Plan,
    lives: Lives,
    grid_axes: GridAxes,
    model_points: pl.DataFrame,
    value: Callable[[Valuer], pl.DataFrame],
    years_ahead: int = NEVER,
) -> pl.DataFrame:
    """Applies `value` to as many model points at a time as the length of the plan's legs allows."""
    return valued(lives, grid_axes, model_points, value, *reach_of(plan, lives, grid_axes, model_points, years_ahead))


def _within(valuer: Valuer[Value], span: Span, cost: Dated | None) -> Span:
    return replace(span, counted=(valuer.years(start_of(cost)), valuer.years(end_of(cost)))) if cost else span


def _span(valuer: Valuer[Value], benefit: Benefit, years_ahead: int = NEVER) -> Span:
    start, end = valuer.years(first_date(benefit)), valuer.years(end_of(benefit))
    return Span(start, end, start, benefit.amounts, benefit.step, benefit.growth, benefit.state, years_ahead)


def benefit_value(
    valuer: Valuer[Value],
    benefit: Benefit,
    years_ahead: int = NEVER,
    paying: Contributions | None = None,
    cost: Dated | None = None,
) -> Value:
    """What a benefit pays within some years and a cost's dates. What it returns is a premium of 1, or 1 a year.

    A guarantee or a spouse's pension that a death leaves running counts in full in the year of that death, so that
    a reserve depends on who is alive and not on when the others died.
    """
    span, status = _within(valuer, _span(valuer, benefit, years_ahead), cost), benefit.status
    if benefit.returns_contributions:
        assert paying
        span = replace(span, returned=instalments_of(valuer, paying, benefit.accrues))
    if benefit.pay == "on_survival":
        return valuer.pure_endowment(status, span)
    if benefit.pay == "on_death":
        return valuer.assurance(status, span, benefit.paid)
    if benefit.to:
        assert isinstance(valuer, CashFlowModel), "moves have no closed form"
        return cast(Value, valuer.on_move(benefit.to, status, span))
    if not benefit.guarantee_years:
        return valuer.annuity(status, span)
    # In a census the guarantee can end within a year of the leg. It then covers the periods that start before.
    guaranteed, (first, last) = valuer.years(guarantee_end(benefit)), span.counted
    years = np.maximum(guaranteed - span.start, 0)
    for_life = replace(span, start=np.add(span.start, floor(years)), counted=(np.maximum(first, guaranteed), last))
    certain = replace(
        span, end=np.minimum(span.start + ceil(years), span.end), counted=(first, np.minimum(last, guaranteed))
    )
    return valuer.annuity(status, for_life) + valuer.guaranteed_annuity(status, certain)


def guaranteed_value(valuer: Valuer[Value], benefit: Benefit, first_year: Years | Floats) -> Value:
    """The guaranteed payments from a model point's year or a later one on, as if certain."""
    span = replace(_span(valuer, benefit), end=valuer.years(guarantee_end(benefit)))
    later = np.where(first_year > valuer.duration, np.maximum(first_year, span.start), span.start)
    return valuer.annuity_certain(replace(span, start=later))


def total(values: Iterable[Summand]) -> Summand:
    """From left to right. The order of polars' own horizontal sum depends on the number of cores."""
    return reduce(add, values)


def _contribution_span(valuer: Valuer[Value], paying: Contributions, years_ahead: int, cost: Dated | None) -> Span:
    start, end = valuer.years(first_date(paying)), valuer.years(end_of(paying))
    since, factors = 0 if paying.by_year else start, tuple(paying.by_year or [1.0])
    return _within(valuer, Span(start, end, since, factors, 0, paying.growth or 0, paying.state, years_ahead), cost)


def instalments_of(
    valuer: Valuer[Value], paying: Contributions, accrues: float | None = None, cost: Dated | None = None
) -> Callable[[int], Instalments]:
    """For the frequency of a mode."""
    span = _contribution_span(valuer, paying, NEVER, cost)
    return lambda m: Instalments(span, paying.frequency or m, paying.timing == "advance", accrues or 0.0)


def contribution_annuity(
    valuer: Valuer[Value], paying: Contributions, years_ahead: int = NEVER, cost: Dated | None = None
) -> Value:
    """Contributions of 1 a year, at factor 1."""
    span = _contribution_span(valuer, paying, years_ahead, cost)
    return valuer.annuity(paying.on or "x", span, paying.frequency, paying.timing, paying.invested and "end")


def instalments_a_year(paying: Contributions) -> pl.Expr:
    return pl.lit(paying.frequency) if paying.frequency else pl.col("frequency")


def in_force_annuity(valuer: Valuer[Value], plan: Plan, start: pl.Expr, end: pl.Expr, years_ahead: int) -> Value:
    """1 at the start of each policy year between two dates in which the plan is in force."""
    claimant = {"x": "x", "x_after_y": "x", "y": "y", "y_after_x": "y", "last_survivor": "xy", "spouse": "x"}
    lives = {life for benefit in plan.benefits for life in claimant.get(benefit.status, "")}
    status = "last_survivor" if len(lives) == 2 else lives.pop() if lives else "joint"
    first, stop = (
        np.ceil(valuer.years(date)).clip(0) for date in (start, pl.min_horizontal(end, last_benefit_date(plan)))
    )
    return valuer.annuity(status, Span(first, stop, first, years_ahead=years_ahead), 1, "advance")
