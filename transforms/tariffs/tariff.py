"""A plan's prices: net, gross and as charged, with the working behind them."""

import polars as pl

from tarifwerk.config.contributions import Contributions, Rounding
from tarifwerk.config.errors import BadInput
from tarifwerk.config.plans import Plan

from ..valuation.valuer import Valuer
from .cells import in_words, reasons_in
from .legs import instalments_a_year
from .rounding import NOISE, charged, collected
from .worth import PRICES, Legs, Worth, added, at_prices, by_prices

# A price divided by less than this would have no right digit left.
SMALLEST_DIVISOR = 1e-9


def benefit_columns(plan: Plan) -> list[str]:
    return [f"benefit_{number}" for number in range(1, len(plan.benefits) + 1)]


def price(valuer: Valuer, plan: Plan) -> pl.DataFrame:
    """Every column of the tariff and its working, for model points at entry.

    `left_out` is null where the plan has a price, and the reason elsewhere.
    """
    legs, frame, paying = Legs(valuer, plan), valuer.keys(), plan.contributions
    reasons = reasons_in(frame, plan, valuer.lives, valuer.grid_axes)
    if paying:
        frame = frame.with_columns(contribution_annuity=legs.contributions["annual_contribution"])
        if paying.annual is None and not (paying.entry and paying.entry.instalments):
            reasons["no one lives to pay an instalment"] = pl.col("contribution_annuity") < SMALLEST_DIVISOR
    is_priced = ~pl.any_horizontal(reasons.values())
    if plan.has_fixed_parts:
        without_benefits, working = _priced(frame, legs, is_priced, size=0.0)
        frame = frame.with_columns(without_benefits[name].alias(f"fixed_in_{name}") for name in working)
    frame, working = _priced(frame, legs, is_priced, size=1.0)
    # A true 0 that is found by subtraction can come out a hair below.
    prices = [prefix + name for prefix in ("", "gross_") for name in (*PRICES, "instalment")]
    frame = frame.with_columns(pl.selectors.by_name(*prices, *working, require_all=False).clip(lower_bound=0.0))
    if paying:
        reasons |= unpayable(paying, plan.largest_amount)
    if paying and paying.collected:
        terms, annual = paying.collected, pl.col(f"{paid_prefix(plan)}annual_contribution")
        frame = frame.with_columns(
            collected_instalment=collected(annual, terms.fee, terms.surcharge, _collected_a_year(paying))
        )
    if plan.rounding:
        frame = _add_charged(frame, plan, plan.rounding)
    kinds = pl.Enum(list(reasons))
    return frame.with_columns(
        left_out=pl.coalesce(pl.when(holds).then(pl.lit(reason, kinds)) for reason, holds in reasons.items())
    )


def paid_prefix(plan: Plan) -> str:
    """Of the prices that a member pays."""
    return "gross_" if plan.costs else ""


def _priced(frame: pl.DataFrame, legs: Legs, is_priced: pl.Expr, size: float) -> tuple[pl.DataFrame, list[str]]:
    """With the prices and each leg's value, for benefits of some size. Also gives the names of those values."""
    plan, benefits = legs.plan, legs.all_benefits
    frame = _add_prices(frame, plan, benefits, "", size, is_priced)
    names = benefit_columns(plan)
    working = {name: at_prices(worth, "", size) for name, worth in zip(names, legs.benefits, strict=True)}
    if plan.costs:
        frame = _add_prices(frame, plan, added(benefits, *legs.costs.values()), "gross_", size, is_priced)
        working |= {name: at_prices(worth, "gross_", size) for name, worth in legs.costs.items()}
        if by_prices(benefits):
            working["cost_returned_loadings"] = legs.returned_loadings
    return frame.with_columns(**working), list(working)


def _add_prices(
    frame: pl.DataFrame, plan: Plan, outgo: Worth, prefix: str, size: float, is_priced: pl.Expr
) -> pl.DataFrame:
    """The outgo is a + b P in the single premium P, since the contributions are. So P = a / (1 - b)."""
    paying = plan.contributions

    def with_premium(premium: pl.Expr, of: Contributions | None) -> pl.DataFrame:
        priced = frame.with_columns(premium.alias(f"{prefix}single_premium"))
        if not of:
            return priced
        a_year = instalments_a_year(of)
        entry, annual = split_premium(pl.col(f"{prefix}single_premium"), pl.col("contribution_annuity"), of, a_year)
        columns = {"entry_payment": entry, "annual_contribution": annual, "instalment": annual / a_year}
        return priced.with_columns(value.alias(prefix + name) for name, value in columns.items())

    if not (rising := by_prices(outgo)):
        return with_premium(at_prices(outgo, prefix, size), paying)
    a = with_premium(pl.lit(0.0), paying).select(at_prices(outgo, prefix, size)).to_series()
    b = with_premium(pl.lit(1.0), paying and in_proportion(paying)).select(at_prices(rising, prefix)).to_series()
    _refuse_endless_price(frame.filter(is_priced, 1 - b < SMALLEST_DIVISOR), plan, prefix)
    return with_premium(pl.lit(a / (1 - b)), paying)


def _refuse_endless_price(endless: pl.DataFrame, plan: Plan, prefix: str) -> None:
    if endless.is_empty():
        return
    fault = "the returned premium is worth all that is paid"
    cure = "Leave out that rate, or end the return with `until`"
    if prefix:
        takers = "costs and what is returned" if any(leg.is_returned for leg in plan.benefits) else "costs"
        fault = f"the {takers} take the whole {'contribution' if plan.contributions else 'single premium'}"
        cure = "Lower the `costs`, or leave out these ages or that rate"
    raise BadInput(f"there is no finite price at {in_words(endless.row(0, named=True))}: {fault}. {cure}.")


def in_proportion(paying: Contributions) -> Contributions:
    """How a further premium is split. A payment that the plan fixes takes none of it."""
    if paying.annual is not None:
        return paying.model_copy(update={"annual": 0.0})
    return paying.model_copy(update={"entry": None}) if paying.fixes_a_payment else paying


def split_premium(
    premium: pl.Expr, annuity: pl.Expr, paying: Contributions, a_year: pl.Expr
) -> tuple[pl.Expr, pl.Expr]:
    """The entry payment and the yearly contribution, such that premium = entry + contribution × annuity."""
    if paying.annual is not None:
        annual = pl.lit(paying.annual)
        entry = premium - annual * annuity
    elif paying.entry and paying.entry.instalments is not None:
        annual = premium / (annuity + paying.entry.instalments / a_year)
        entry = annual * paying.entry.instalments / a_year
    else:
        entry = pl.lit(0.0)
        if paying.entry:
            entry = premium * (paying.entry.share or 0) + (paying.entry.amount or 0)
        annual = (premium - entry) / annuity
    return entry, annual


def unpayable(paying: Contributions, size: float) -> dict[str, pl.Expr]:
    annuity, ceiling = pl.col("contribution_annuity"), pl.col("single_premium") + size * NOISE
    if paying.annual is not None:
        return {"the fixed contribution is worth more than the benefits": paying.annual * annuity > ceiling}
    if paying.entry and paying.entry.amount:
        return {"the entry payment is more than the benefits are worth": paying.entry.amount > ceiling}
    return {}


def _collected_a_year(paying: Contributions) -> pl.Expr:
    frequency = paying.collected and paying.collected.frequency
    return pl.lit(frequency) if frequency else instalments_a_year(paying)


def exact_columns(plan: Plan) -> dict[str, str]:
    """For each price that is rounded, the column that holds it before."""
    paying = plan.contributions
    names = ("single_premium", "entry_payment", "instalment") if paying else ("single_premium",)
    columns = {name: paid_prefix(plan) + name for name in names}
    return columns | ({"instalment": "collected_instalment"} if paying and paying.collected else {})


def _add_charged(frame: pl.DataFrame, plan: Plan, rounding: Rounding) -> pl.DataFrame:
    paying = plan.contributions
    prices = {name: pl.col(column) for name, column in exact_columns(plan).items()}
    at_entry = (paying and not paying.collected and paying.entry and paying.entry.instalments) or 0
    a_year = paying and _collected_a_year(paying)
    return frame.with_columns(**charged(prices, rounding, plan.largest_amount, a_year, at_entry))
