"""Terms of a plan that are valid, but may not be what their writer meant."""

from collections.abc import Iterator

import polars as pl

from tarifwerk.config.metadata import LINEAR_METHODS

from .dates import end_of, last_benefit_date, last_date, start_of
from .products import Product


def doubts_about(product: Product) -> Iterator[str]:
    for find in (_endless_contributions, _returned_premiums, _costs, _long_spreading, _moves):
        yield from find(product)


def _in_some_cell(product: Product, holds: pl.Expr) -> bool:
    return bool(product.included_cells.select(holds.any()).item())


def _endless_contributions(product: Product) -> Iterator[str]:
    """They run for life unless the plan ends them, which is easily forgotten."""
    plan, cure = product.plan, "If they should not, set their `until`."
    if not (paying := plan.contributions):
        return
    pensions = [leg for leg in plan.benefits if leg.pay == "annuity" and leg.on == (paying.on or "x")]
    if _in_some_cell(product, end_of(paying) > last_benefit_date(plan)):
        yield f"The contributions go on after the last benefit has ended. {cure}"
    elif not paying.until and any(leg.start and len({leg.state, paying.state} - {None}) < 2 for leg in pensions):
        yield f"The contributions go on while the annuity is paid. {cure}"


def _returned_premiums(product: Product) -> Iterator[str]:
    for number, leg in enumerate(product.plan.benefits, 1):
        if product.plan.contributions and leg.returns_premium and leg.pay in ("on_death", "on_move"):
            yield (
                f"benefits[{number}] returns the whole single premium, however few instalments have been paid. "
                'To return those paid so far, write amount = "contributions".'
            )


def _costs(product: Product) -> Iterator[str]:
    plan, cure = product.plan, "For a cost at entry write until = { year = 1 }."
    for number, cost in enumerate(plan.costs if isinstance(plan.costs, list) else (), 1):
        first = pl.max_horizontal(start_of(cost), 0)
        if product.included_cells.height and not _in_some_cell(
            product, (first < end_of(cost)) & (first <= last_date(plan))
        ):
            yield f"costs[{number}] is never charged, since the plan has no year between its dates. {cure}"
        elif cost.zillmer and cost.of in (None, "sum") and not cost.until:
            yield f"costs[{number}] is a Zillmer cost, and is charged again in every policy year. {cure}"


def _long_spreading(product: Product) -> Iterator[str]:
    plan = product.plan
    if not (plan.surrender and any(cost.zillmer and (cost.rate or cost.amount) for cost in plan.cost_legs.values())):
        return
    paying_years = end_of(plan.contributions) if plan.contributions else pl.lit(1)
    if _in_some_cell(product, paying_years.ceil() < pl.min_horizontal(plan.surrender.spread_years, last_date(plan))):
        yield (
            "surrender.spread_years outlasts the payments, so a member who has paid in full can get more than the "
            "reserve, or a paid-up amount above the plan's. If they should not, spread over fewer years."
        )


def _moves(product: Product) -> Iterator[str]:
    plan, lives, fractional = product.plan, product.lives, product.grid_axes.fractional
    if fractional in LINEAR_METHODS and any((move.times_a_year or 1) > 1 for move in plan.moves):
        yield f"Under {fractional} moves are yearly, so `times_a_year` is not used."
    for number, move in enumerate(lives.moves, 1):
        first, rates = min(lives.axes[f"age_{move.life}"]), move.rates
        if rates.by == "age" and first < rates.first and not plan.moves[number - 1].start:
            yield f"moves[{number}]: {rates.name} has no rate below age {rates.first}, so no one moves there."
