"""The present value of each leg of a plan: a benefit, the contributions, the administration."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce
from operator import add
from typing import TypeVar

import numpy as np
import polars as pl

from tarifwerk.config.plans import Benefit, Contributions, Plan

from ..valuation.tracks import Years
from ..valuation.valuer import NEVER, Span, Valuer
from .dates import end_of, guarantee_end, last_benefit_date, start_of, years_to

Column = TypeVar("Column", pl.Series, pl.Expr)


def benefit_value(valuer: Valuer, benefit: Benefit, years_ahead: int = NEVER) -> pl.Series:
    """What a benefit pays within some years. A returned premium counts as 1.

    A guarantee that a death leaves running counts in full in the year of that death, so that a
    reserve depends on who is alive and not on when the others died.
    """
    horizon = valuer.duration + years_ahead
    start = valuer.years(start_of(benefit))
    if benefit.pay == "on_survival":
        due = valuer.for_each_mode(start < horizon)
        return valuer.pure_endowment(benefit.on, start) * due * _first_amount(benefit)
    life_start = valuer.years(guarantee_end(benefit))
    end = np.minimum(valuer.years(end_of(benefit)), horizon)
    paid = valuer.annuity if benefit.pay == "annuity" else valuer.assurance
    value = total(amount * paid(benefit.on, span) for amount, span in _spans(benefit, start, life_start, end))
    if benefit.guarantee_years:
        begun = valuer.survival_probability(benefit.on, np.maximum(start, valuer.duration)) * valuer.for_each_mode(
            start < horizon
        )
        value += begun * guaranteed_value(valuer, benefit, start)
        if years_ahead != NEVER:
            lives_on = valuer.survival_probability(benefit.on, horizon) * valuer.for_each_mode(start < horizon)
            value -= lives_on * guaranteed_value(valuer, benefit, horizon)
    return value.clip(lower_bound=0.0)


def guaranteed_value(valuer: Valuer, benefit: Benefit, first_year: Years) -> pl.Series:
    """The guaranteed payments from a year on, as if certain."""
    start, end = valuer.years(start_of(benefit)), valuer.years(guarantee_end(benefit))
    spans = _spans(benefit, start, np.maximum(first_year, start), end)
    return total(amount * valuer.annuity_certain(span) for amount, span in spans)


def _spans(benefit: Benefit, start: Years, first_year: Years, end: Years) -> Iterator[tuple[float, Span]]:
    level = Span(first_year, end, benefit.growth, since=start)
    yield _first_amount(benefit), level
    if benefit.step:
        yield benefit.step, replace(level, rising=True)


def _first_amount(benefit: Benefit) -> float:
    return 1.0 if isinstance(benefit.amount, str) else benefit.amount


def total(values: Iterable[Column]) -> Column:
    """From left to right. The order of polars' own horizontal sum depends on the number of cores."""
    return reduce(add, values)


def contribution_annuity(valuer: Valuer, paying: Contributions, years_ahead: int = NEVER) -> pl.Series:
    """Contributions of 1 a year."""
    span = Span(0, np.minimum(valuer.years(years_to(paying.until)), valuer.duration + years_ahead))
    value = valuer.annuity(paying.on or "x", span, paying.frequency, paying.timing)
    if paying.invested == "period_end":
        idle = (1 + pl.col("interest")).pow(-1 / instalments_a_year(paying))
        value *= valuer.keys().select(idle).to_series()
    return value


def instalments_a_year(paying: Contributions) -> pl.Expr:
    return pl.lit(paying.frequency) if paying.frequency else pl.col("frequency")


def administration_annuity(valuer: Valuer, plan: Plan) -> pl.Series:
    """1 at the start of each year in which the plan is in force."""
    claimant = {"x": "x", "x_after_y": "x", "y": "y", "y_after_x": "y", "last_survivor": "xy"}
    lives = {life for benefit in plan.benefits for life in claimant.get(benefit.on, "")}
    status = "last_survivor" if len(lives) == 2 else lives.pop() if lives else "joint"
    return valuer.annuity(status, Span(0, valuer.years(last_benefit_date(plan))), 1, "advance")
