"""The present value of each leg of a plan: a benefit, the contributions, the administration."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import reduce
from operator import add
from typing import TypeVar

import numpy as np
import polars as pl

from tarifwerk.config.limits import NEVER
from tarifwerk.config.plans import Benefit, Contributions, Plan

from ..arrays import Floats
from ..valuation.by_period import PeriodValuer
from ..valuation.grid_axes import GridAxes
from ..valuation.lives import Lives
from ..valuation.payments import Span
from ..valuation.tracks import Years
from ..valuation.valuer import Valuer
from ..valuation.valuers import valued
from .dates import end_of, guarantee_end, last_benefit_date, last_date, start_of, years_to

Column = TypeVar("Column", pl.Series, pl.Expr)


def valued_for(
    plan: Plan,
    lives: Lives,
    grid_axes: GridAxes,
    model_points: pl.DataFrame,
    value: Callable[[Valuer], pl.DataFrame],
    years_ahead: int = NEVER,
) -> pl.DataFrame:
    """Applies `value` to as many model points at a time as the length of the plan's legs allows."""
    years = min(years_ahead, model_points.select(pl.min_horizontal(lives.lifetime, last_date(plan)).max()).item() or 0)
    years += max(benefit.guarantee_years for benefit in plan.benefits)
    frequency = max(*grid_axes.frequencies, (plan.contributions and plan.contributions.frequency) or 1)
    return valued(lives, grid_axes, model_points, value, max(int(years), 0) + 2, frequency)


def _span(valuer: Valuer, benefit: Benefit, years_ahead: int = NEVER) -> Span:
    start, end = valuer.years(start_of(benefit)), valuer.years(end_of(benefit))
    return Span(start, end, start, benefit.amounts, benefit.step, benefit.growth, benefit.state, years_ahead)


def benefit_value(valuer: Valuer, benefit: Benefit, years_ahead: int = NEVER) -> pl.Series:
    """What a benefit pays within some years. A returned premium counts as 1.

    A guarantee or a spouse's pension that a death leaves running counts in full in the year of that death, so that
    a reserve depends on who is alive and not on when the others died.
    """
    span, status = _span(valuer, benefit, years_ahead), benefit.status
    if benefit.pay == "on_survival":
        return valuer.pure_endowment(status, span)
    if benefit.pay == "on_death":
        return valuer.assurance(status, span, benefit.paid)
    if benefit.to:
        assert isinstance(valuer, PeriodValuer), "moves have no closed form"
        return valuer.on_move(benefit.to, status, span)
    if not benefit.guarantee_years:
        return valuer.annuity(status, span)
    guaranteed = valuer.years(guarantee_end(benefit))
    for_life = valuer.annuity(status, replace(span, start=guaranteed))
    return for_life + valuer.guaranteed_annuity(status, replace(span, end=guaranteed))


def guaranteed_value(valuer: Valuer, benefit: Benefit, first_year: Years | Floats) -> pl.Series:
    """The guaranteed payments from a model point's year or a later one on, as if certain."""
    span = replace(_span(valuer, benefit), end=valuer.years(guarantee_end(benefit)))
    later = np.where(first_year > valuer.duration, np.maximum(first_year, span.start), span.start)
    return valuer.annuity_certain(replace(span, start=later))


def total(values: Iterable[Column]) -> Column:
    """From left to right. The order of polars' own horizontal sum depends on the number of cores."""
    return reduce(add, values)


def contribution_annuity(valuer: Valuer, paying: Contributions, years_ahead: int = NEVER) -> pl.Series:
    """Contributions of 1 a year."""
    span = Span(end=valuer.years(years_to(paying.until)), state=paying.state, years_ahead=years_ahead)
    return valuer.annuity(paying.on or "x", span, paying.frequency, paying.timing, paying.invested and "end")


def instalments_a_year(paying: Contributions) -> pl.Expr:
    return pl.lit(paying.frequency) if paying.frequency else pl.col("frequency")


def administration_annuity(valuer: Valuer, plan: Plan) -> pl.Series:
    """1 at the start of each year in which the plan is in force."""
    claimant = {"x": "x", "x_after_y": "x", "y": "y", "y_after_x": "y", "last_survivor": "xy", "spouse": "x"}
    lives = {life for benefit in plan.benefits for life in claimant.get(benefit.status, "")}
    status = "last_survivor" if len(lives) == 2 else lives.pop() if lives else "joint"
    return valuer.annuity(status, Span(0, valuer.years(last_benefit_date(plan))), 1, "advance")
