"""The members' values added up: by way of paying, and by plan and the columns that the book names."""

from collections import Counter
from collections.abc import Sequence

import polars as pl

from tarifwerk.config.metadata import POOLED_GROUP
from tarifwerk.config.studies.funds import PAYMENTS, Valuation

from ...arrays import sum_in_order
from ...valuation.times import SAME_DAY
from ..members.policies import Policies
from .values import COUNTS, last_counted

SUMS = ("members", "benefits", "contributions", "costs", "gross_contributions", "timed")
BLANK = "(blank)"
RESERVES = {
    "reserve": pl.col("benefits") - pl.col("contributions"),
    "gross_reserve": pl.col("benefits") + pl.col("costs") - pl.col("gross_contributions"),
}
DURATION = pl.when(pl.col("benefits") > 0).then(pl.col("timed") / pl.col("benefits")).alias("duration")
ADDED = sum_in_order(pl.col(SUMS)).fill_null(0)


def against_assets(sums: pl.DataFrame, assets: list[float | None]) -> pl.DataFrame:
    return sums.with_columns(pl.Series("assets", assets, pl.Float64), **RESERVES).with_columns(
        surplus=pl.col("assets") - pl.col("reserve"),
        funding_ratio=pl.when(pl.col("reserve") > 1e-9 * pl.col("benefits")).then(pl.col("assets") / pl.col("reserve")),
    )


def by_payment(members: pl.DataFrame, section: Valuation) -> pl.DataFrame:
    assets, members = section.assets.by_account, members.select("payment", *SUMS)
    sums = pl.concat(
        (members if account == "all" else members.filter(payment=account)).select(ADDED, payment=pl.lit(account))
        for account in assets
    )
    return against_assets(sums, list(assets.values())).with_columns(DURATION)


def too_few(groups: Sequence[Policies], least: int) -> dict[str, bool]:
    """For `all` and each way of paying, before anything is valued: whether its sums may be over so few members."""
    sure, possible = Counter[str](), Counter[str]()
    for policies in groups:
        product, rows = policies.product, policies.rows
        by_alive = (
            (pl.col("alive") == alive) & (pl.col("year") < last_counted(product, alive) - SAME_DAY)
            for alive, _ in COUNTS.values()
        )
        counts = pl.any_horizontal(by_alive) & pl.col("state").is_in(list(product.lives.states)) & (pl.col("size") > 0)
        # A death can leave a last payment or a guarantee.
        since = pl.col("year") - product.plan.longest_guarantee - 1
        is_recent = pl.any_horizontal(pl.col("death_x", "death_y").is_between(since.clip(SAME_DAY), pl.col("year")))
        for total, holds in ((sure, counts), (possible, counts | is_recent)):
            members = rows.select((pl.col("count") * holds).sum()).item()
            total.update({"all": members, policies.payment: members})
    return {account: possible[account] > 0 and sure[account] < least for account in ("all", *PAYMENTS)}


def _pooled(groups: pl.DataFrame, least: int) -> pl.DataFrame:
    """Small groups go into one. If that is small too, the total would give it away, so the next smallest joins it."""
    is_small, groups = pl.col("members").is_between(1, least - 1), groups.sort("members", "group")
    is_next = is_small.shift(1, fill_value=False) & (pl.col("members").filter(is_small).sum() < least)
    label = pl.when(is_small | is_next).then(pl.lit(POOLED_GROUP)).otherwise("group")
    return groups.group_by(group=label).agg(ADDED)


def by_groups(members: pl.DataFrame, section: Valuation) -> pl.DataFrame:
    columns = {"plan": "plan"} | {heading: f"by_{number}" for number, heading in enumerate(section.by)}
    frames = (
        _pooled(
            members.select(column, *SUMS).group_by(group=pl.col(column).fill_null(BLANK)).agg(ADDED),
            section.min_members,
        ).with_columns(grouped_by=pl.lit(heading))
        for heading, column in columns.items()
    )
    return pl.concat(frames).sort("grouped_by", "group").with_columns(DURATION, **RESERVES)
