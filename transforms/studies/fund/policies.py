"""The members of one plan, each with what they pay and what is promised to them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import polars as pl

from tarifwerk.config.contributions import Contributions
from tarifwerk.config.errors import BadInput
from tarifwerk.config.fields import Timing
from tarifwerk.config.limits import NEVER
from tarifwerk.config.plans import Benefit, Plan
from tarifwerk.config.studies.funds import MemberList

from ...arrays import Floats, Whole
from ...mortality.table import Mortality
from ...tariffs.dates import end_of, exclusion_reasons, guarantee_end, start_of
from ...tariffs.legs import benefit_value, contribution_annuity
from ...tariffs.products import Product
from ...tariffs.rounding import NOISE
from ...tariffs.tariff import split_premium
from ...valuation.by_commutation import CommutationValuer
from ...valuation.grid_axes import GridAxes, refuse_extreme_rates
from ...valuation.payments import Span
from ...valuation.sums import TrackSums
from ...valuation.valuer import Valuer
from ..list_report import ListReport
from .amounts import check_amounts, scale_on
from .generations import by_generation
from .histories import death_rates, refuse_living_beyond

# Times within this many years of a period's edge lie on it.
ON_EDGE = 1e-9


def edge_at_or_after(periods: Floats) -> Floats:
    return np.ceil(periods - ON_EDGE)


def edge_at_or_before(periods: Floats) -> Floats:
    return np.floor(periods + ON_EDGE)


@dataclass(frozen=True)
class Leg:
    """A benefit, or the contributions written as an annuity of 1 a year."""

    terms: Benefit
    frequency: int
    timing: Timing
    paying: Contributions | None = None

    @property
    def falls_due_at_start(self) -> bool:
        return self.terms.pay == "on_survival" or (self.terms.pay == "annuity" and self.timing == "advance")

    def periods_paid(self, years: Floats) -> Floats:
        """A period that ends at this time is settled. One that starts at it is still to pay."""
        return (edge_at_or_after if self.falls_due_at_start else edge_at_or_before)(years * self.frequency)

    def payment(self, years_since_start: Whole, interest: float) -> Floats:
        """One period's payment, less the interest that it forgoes."""
        terms = self.terms
        amount = Span(amounts=terms.amounts, step=terms.step, growth=terms.growth).amount_in(years_since_start)
        idle = (1 + interest) ** (-1 / self.frequency) if self.paying and self.paying.invested else 1
        return np.asarray(amount * idle / (self.frequency if terms.pay == "annuity" else 1))

    def value(self, valuer: Valuer, years_ahead: int = NEVER) -> pl.Series:
        if self.paying:
            return contribution_annuity(valuer, self.paying, years_ahead)
        return benefit_value(valuer, self.terms, years_ahead)


@dataclass(frozen=True, eq=False)
class ValuationBasis:
    """A plan in the one mode that its members have, with the rate of its tariff and the rate of the study."""

    product: Product
    tariff: GridAxes
    interest: float

    @property
    def plan(self) -> Plan:
        return self.product.plan

    @cached_property
    def tables(self) -> dict[str, Mortality]:
        lives = self.product.lives
        return {"x": lives.x} | ({"y": lives.y} if lives.y else {})

    @property
    def ages(self) -> list[str]:
        return [f"age_{life}" for life in self.tables]

    @cached_property
    def death_rates(self) -> dict[str, Floats]:
        return {life: death_rates(table) for life, table in self.tables.items()}

    @cached_property
    def legs(self) -> list[Leg]:
        ((frequency, timing),) = self.tariff.of_one_rate
        legs = [Leg(leg, 1 if leg.at else frequency, timing) for leg in self.plan.benefits]
        if paying := self.plan.contributions:
            terms = Benefit.model_validate(
                {"pay": "annuity", "on": paying.on or "x", "amount": 1, "until": paying.until}
            )
            legs.append(Leg(terms, paying.frequency or frequency, paying.timing, paying))
        return legs

    @property
    def longest_guarantee(self) -> int:
        return max(leg.guarantee_years for leg in self.plan.benefits)

    @property
    def cache_key(self) -> list[object]:
        return [self.product.name, self.product.cache_key, self.tariff.by_column, self.interest]

    def on(self, tables: Mapping[str, Mortality], members: pl.DataFrame) -> "ValuationBasis":
        """For the members of one generation."""
        if tables == self.tables:
            return self
        couples = members.select(self.ages).unique() if "y" in tables else None
        lives = replace(self.product.lives, x=tables["x"], y=tables.get("y"), couples=couples)
        return replace(self, product=replace(self.product, lives=lives))

    def valuer(self, model_points: pl.DataFrame, interest: float) -> Valuer:
        lives, rates = self.product.lives, (interest,)
        return CommutationValuer(
            lives, replace(self.tariff, rates=rates), model_points, _track_sums(lives.tracks, rates)
        )


# A group's legs are valued one after another on the same sums, at the study's rate and at 0.
_track_sums = lru_cache(maxsize=2)(TrackSums)


def _one_of(key: str, values: Collection[Any], chosen: Any, plan: str) -> Any:
    if len(values) == 1:
        return next(iter(values))
    if chosen not in values:
        raise BadInput(f"the plan {plan} has several values to choose from. Set {key} to one of {list(values)!r:.80}.")
    return chosen


def _refuse_unfit_plan(product: Product) -> None:
    plan = product.plan
    by_year = any(len(leg.amounts) > 1 or leg.paid not in (None, "end") for leg in plan.benefits)
    by_year |= bool(plan.contributions and not plan.contributions.is_level)
    if plan.axes or plan.curve or by_year or not product.lives.has_whole_years:
        raise BadInput(
            f"members cannot be valued on the plan {product.name}. Give them one without axes, a curve, months, "
            "moves, an unnamed spouse, `paid`, a list of amounts, or contributions that change or are returned."
        )


def bases_of(products: Mapping[str, Product], section: MemberList) -> dict[str, ValuationBasis]:
    """The section's keys choose among a plan's several rates and modes. Its `interest` may be any rate."""
    bases = {}
    for name, product in products.items():
        _refuse_unfit_plan(product)
        grid_axes, key = product.grid_axes, "interest" if section.interest is None else "tariff_interest"
        rate = section.interest if section.tariff_interest is None else section.tariff_interest
        tariff = GridAxes(
            (_one_of(key, grid_axes.rates, rate, name),),
            (_one_of("frequency", grid_axes.frequencies, section.frequency, name),),
            (_one_of("timing", grid_axes.timings, section.timing, name),),
            grid_axes.fractional,
        )
        basis = bases[name] = ValuationBasis(
            product, tariff, tariff.rates[0] if section.interest is None else section.interest
        )
        years = max(table.last_age + 1 for table in basis.tables.values()) + basis.longest_guarantee
        for growth in {0.0, *(leg.growth for leg in product.plan.benefits)}:
            refuse_extreme_rates((basis.interest,), years, growth)
    if len({basis.interest for basis in bases.values()}) > 1:
        raise BadInput("the plans have different rates. Add the one at which to value them, as in interest = 0.04.")
    for key, axis in {"tariff_interest": "interest", "frequency": "frequency", "timing": "timing"}.items():
        chosen = getattr(section, key)
        if chosen is not None and not any([chosen] == basis.tariff.by_column[axis] for basis in bases.values()):
            raise BadInput(f"no plan in use has {axis} = {chosen!r}. Remove `{key}`, or add that value to the plan.")
    return bases


@dataclass(frozen=True, eq=False)
class Policies:
    """`rows` are histories with a `scale` on the plan's benefits, a `premium`, an `entry_payment` and a `yearly`
    contribution. The last two are 0 for a member who has paid at once.
    """

    basis: ValuationBasis
    rows: pl.DataFrame

    def __getitem__(self, column: str) -> Any:
        return self.rows[column].to_numpy()

    def sizes(self, leg: Leg) -> Floats:
        return np.asarray(self["yearly" if leg.paying else "premium" if leg.terms.returns_premium else "scale"])

    def dates(self, leg: Leg) -> tuple[Whole, Whole, Whole]:
        """The years since entry in which the leg starts, its guarantee ends, and it ends."""
        terms = leg.terms
        dates = {"start": start_of(terms), "guarantee": guarantee_end(terms), "end": end_of(terms) + bool(terms.at)}
        start, guarantee, end = self.rows.select("age_x", **dates).drop("age_x").cast(pl.Int64).to_numpy().T
        return start, guarantee, np.maximum(end, start)


def fitting_groups(
    members: pl.DataFrame, tables: Mapping[str, Mortality], ages: dict[str, list[int]], of: str, report: ListReport
) -> Iterator[tuple[pl.DataFrame, dict[str, Mortality]]]:
    """By generation, the rows whose lives are those of a plan or its tables. `of` names it."""
    if "y" in tables:
        has_column = members["age_y"].count() or {"birth_y", "age_y"} & set(report.headings)
        naming = f"name the column, as in {report.columns_line('birth_y', 'its heading')}"
        cure = "put a member who has no spouse on a plan for one life" if has_column else naming
        report.refuse(members, pl.col("age_y").is_null(), f"{of} has two lives. Give birth_y or age_y, or {cure}.")
    for name, allowed in ages.items():
        later = " y counts from the member's entry, also after a later marriage." * (name == "age_y")
        report.refuse_ages_outside(members, {name: allowed}, of, f"Correct the row, or widen the ages.{later}")
    for group, own in by_generation(report.usable(members), tables, report):
        for life, table in own.items():
            refuse_living_beyond(group, life, table, report)
        if (usable := report.usable(group)).height:
            yield usable, own


def policies_of(basis: ValuationBasis, members: pl.DataFrame, report: ListReport) -> list[Policies]:
    """By generation. Where a row does not say what is paid, it is the plan's net price at the entry ages."""
    plan, lives, name = basis.plan, basis.product.lives, f"the plan {basis.product.name}"
    ages = lives.axes
    within = members.filter(pl.col(column).is_in(allowed) for column, allowed in ages.items())
    for reason, holds in exclusion_reasons(plan).items():
        report.refuse(within, holds, f"{name} has no price at these ages: {reason}. Correct the row.")
    lacking = (pl.col("payment") == "instalment") & (not plan.contributions)
    report.refuse(members, lacking, f"{name} has no instalments. Write single_premium.")
    check_amounts(within, plan, name, report)
    groups = fitting_groups(members, basis.tables, ages, name, report)
    return [_priced(basis.on(tables, group), group, name, report) for group, tables in groups]


def _priced(basis: ValuationBasis, members: pl.DataFrame, name: str, report: ListReport) -> Policies:
    plan, by_instalments = basis.plan, pl.col("payment") == "instalment"
    prices = basis.product.prices(basis.tariff, members.select(basis.ages).unique(maintain_order=True))
    annuity = "contribution_annuity" if plan.contributions else pl.lit(0.0)
    prices = prices.select(*basis.ages, "left_out", net_premium="single_premium", annuity=annuity)
    rows = members.join(prices, on=basis.ages, maintain_order="left")
    report.refuse(
        rows,
        by_instalments & pl.col("left_out").is_not_null(),
        lambda row: f"{name} has no instalment at these ages: {row['left_out']}. Correct the row.",
    )

    rows = rows.with_columns(scale=scale_on(plan))
    premium, frequency = pl.col("scale") * pl.col("net_premium"), basis.legs[-1].frequency
    entry = yearly = pl.lit(0.0)
    if plan.contributions:
        entry, yearly = split_premium(premium, pl.col("annuity"), plan.contributions, pl.lit(frequency))
    as_listed = pl.coalesce(pl.col("instalment") * frequency, "annual_contribution")
    report.refuse(
        rows,
        by_instalments & as_listed.is_null() & (pl.min_horizontal(entry, yearly) < -NOISE * plan.largest_amount),
        f"so small an amount is worth less than the payment that {name} fixes. Correct it, or give the instalment.",
    )
    rows = rows.with_columns(
        premium=pl.coalesce("single_premium", premium),
        yearly=pl.when(by_instalments).then(pl.coalesce(as_listed, yearly.clip(lower_bound=0.0))).otherwise(0.0),
        death_y=pl.col("death_y") if plan.y else pl.lit(0.0),
    )
    if plan.contributions and plan.contributions.entry and plan.contributions.entry.instalments:
        entry = pl.col("yearly") / frequency * plan.contributions.entry.instalments
    # Nothing is due after this, and counting on would only overflow the discount factors.
    settled = pl.max_horizontal("death_x", "death_y").ceil() + basis.longest_guarantee + 1
    return Policies(
        basis,
        rows.select(
            *("file_row", "payment", *basis.ages, "death_x", "death_y", "scale", "premium", "yearly"),
            entry_payment=pl.when(by_instalments).then(entry.clip(lower_bound=0.0)).otherwise(0.0),
            elapsed=pl.min_horizontal("elapsed", settled),
        ),
    )
