"""What each member pays: the row's own figures, or else the plan's prices at the entry ages."""

from dataclasses import replace

import polars as pl

from ...tariffs.dates import exclusion_reasons
from ...tariffs.products import Product
from ...tariffs.rounding import NOISE
from ...tariffs.tariff import split_premium, unpayable
from ..list_report import ListReport
from .amounts import contribution_factor
from .histories import who_is_alive

BY_INSTALMENTS = pl.col("payment") == "instalment"
PREFIXES = ("", "gross_")


def _at_entry(members: pl.DataFrame, product: Product, name: str, report: ListReport) -> pl.DataFrame:
    """For each row: the net and gross single premium for its size, and the contribution annuity."""
    plan, lives = product.plan, product.lives
    is_whole = pl.all_horizontal(f"has_{life}" for life in lives.named)
    for reason, holds in exclusion_reasons(plan).items():
        report.refuse(members, is_whole & holds, f"{name} has no price at these ages: {reason}. Correct the row.")
    axes = [] if product.axis_values is None else product.axis_values.columns
    cells = members.select(*axes, *lives.axes, year=0, alive=who_is_alive(pl.col("has_x"), pl.col("has_y")))
    if lives.y:
        cells = cells.with_columns(pl.col("age_y").clip(lives.y.ages[0], lives.y.ages[-1]))
        product = replace(product, lives=replace(lives, couples=cells.select("age_x", "age_y").unique()))
    prices = product.prices(product.grid_axes, cells.unique(maintain_order=True))
    prices = cells.join(prices, cells.columns, maintain_order="left").with_columns(members["size"])
    # Whether a fixed payment is too large depends on the member's amount, and is tested with that.
    by_amount = list(unpayable(plan.contributions, 0)) if plan.contributions else []
    report.refuse(
        members.with_columns(prices["left_out"].cast(pl.String)),
        BY_INSTALMENTS & is_whole & pl.col("left_out").is_not_null() & ~pl.col("left_out").is_in(by_amount),
        lambda row: f"{name} has no instalment at these ages: {row['left_out']}. Correct the row.",
    )

    def premium(prefix: str, fixed_parts: str) -> pl.Expr:
        fixed = sum((pl.col(name) for name in prices.columns if name.startswith(fixed_parts)), pl.lit(0.0))
        return pl.col("size") * pl.col(f"{prefix}single_premium") + (1 - pl.col("size")) * fixed

    return prices.select(
        premium=premium("", "fixed_in_benefit_"),
        gross_premium=premium("gross_", "fixed_in_") if plan.costs else premium("", "fixed_in_benefit_"),
        annuity="contribution_annuity" if plan.contributions else pl.lit(0.0),
    )


def _refuse_unknown_payments(members: pl.DataFrame, product: Product, name: str, report: ListReport) -> None:
    plan, in_census = product.plan, pl.col("in_census")
    for holds, fault in (
        (BY_INSTALMENTS & (not plan.contributions), "has no instalments. Write single_premium"),
        (
            (in_census | ~BY_INSTALMENTS) & plan.returns_contributions,
            "returns the instalments that were paid. Give a date of entry, and instalment as the way of paying",
        ),
        (
            in_census & pl.col("single_premium").is_null() & any(leg.returns_premium for leg in plan.benefits),
            "returns the single premium. Give it under single_premium",
        ),
    ):
        report.refuse(members, holds, f"{name} {fault}.")


def with_prices(members: pl.DataFrame, product: Product, name: str, report: ListReport) -> pl.DataFrame:
    """Adds the net and gross PRICES. One who has paid at once has no entry payment or contribution."""
    plan, paying, in_census = product.plan, product.plan.contributions, members["in_census"][0]
    _refuse_unknown_payments(members, product, name, report)
    members = members.with_columns(premium=0.0, gross_premium=0.0, annuity=0.0)
    if not in_census:
        members = members.with_columns(_at_entry(members, product, name, report))
    frequency = (paying and paying.frequency) or product.grid_axes.frequencies[0]
    listed = pl.coalesce(pl.col("instalment") * frequency, "annual_contribution")
    gross = pl.coalesce(pl.col("gross_instalment") * frequency, "gross_annual_contribution", listed)
    report.refuse(
        members, gross < listed, "the gross instalment is below the net one. Give both for the same period.", True
    )
    if "gross_instalment" in report.headings and not plan.costs:
        report.warn(
            members.filter(gross != listed.fill_null(0)),
            f"{name} has no costs, so the gross instalment is passed over in ",
        )
    report.warn(
        members.filter(~BY_INSTALMENTS, gross > 0, pl.col("single_premium").is_null()),
        "the instalment is passed over, since all is taken as paid by a single premium, in ",
        ". Leave it blank, or write instalment as the way of paying.",
    )
    prices: dict[str, pl.Expr] = {}
    for prefix, own in zip(PREFIXES, (listed, gross), strict=True):
        entry = yearly = pl.lit(0.0)
        if paying and not in_census:
            parts = split_premium(pl.col(f"{prefix}premium"), pl.col("annuity"), paying, pl.lit(frequency))
            # Where a missing life would have had to pay, nothing is paid.
            entry, yearly = (pl.when(part.is_finite()).then(part).otherwise(0.0) for part in parts)
            is_short = pl.min_horizontal(entry, yearly) < -NOISE * plan.largest_amount
            report.refuse(
                members,
                BY_INSTALMENTS & own.is_null() & is_short & (pl.col("has_x") & (pl.col("has_y") | (not plan.y))),
                f"so small an amount is worth less than the payment that {name} fixes. Correct it, or give the "
                "instalment.",
            )
        yearly = pl.coalesce(own / contribution_factor(paying), yearly.clip(0.0)) if paying else yearly
        if paying and paying.entry and paying.entry.instalments:
            entry = yearly / frequency * paying.entry.instalments
        prices |= {
            f"{prefix}single_premium": pl.coalesce("single_premium", pl.col(f"{prefix}premium").fill_nan(0.0)),
            f"{prefix}entry_payment": entry.clip(0.0) * BY_INSTALMENTS,
            f"{prefix}annual_contribution": yearly * BY_INSTALMENTS,
        }
    return members.with_columns(**prices).drop("premium", "gross_premium", "annuity")
