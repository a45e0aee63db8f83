"""The members of one plan as model points, and the rows that a plan cannot value."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from tarifwerk.config.lives import ACTIVE
from tarifwerk.config.studies.funds import MemberList, Valuation

from ...tariffs.plans import Tariff
from ...tariffs.products import Product
from ...valuation.lives import Lives
from ...valuation.times import Alike
from ..list_report import ListReport
from .amounts import AMOUNTS, with_sizes
from .fitting import check_spouses, fitting_groups, refuse_unknown_dates
from .histories import IS_ALIVE, who_is_alive
from .prices import with_prices
from .variants import variants_of


@dataclass(frozen=True, eq=False)
class Policies:
    """`rows` are histories with the `size` of the benefits and the prices that each member pays.

    `product` has their one mode and their own generation's tables.
    """

    product: Product
    rows: pl.DataFrame

    @property
    def payment(self) -> str:
        return str(self.rows["payment"][0])

    @cached_property
    def model_points(self) -> pl.DataFrame:
        """One for each row."""
        dates, joins = pl.selectors.starts_with("$"), (pl.col("year") == 0) & ~pl.col("in_census")
        return self.rows.select("alive", "state", *self.product.lives.axes, dates, "year", joins=joins)

    @cached_property
    def alike(self) -> Alike:
        """Rows that agree in all but their amounts. In this order neighbours share their dates, and few ages."""
        bands = {"day": pl.col("year") % 1, "who": pl.col("alive"), "band": pl.col("age_x") // 5}
        points = self.model_points.with_columns(**bands).select(*bands, "^age_y$", pl.exclude(*bands, "age_y"))
        whole = (~pl.selectors.float()).to_physical().cast(pl.Int64)
        return Alike.of(*(column.to_numpy() for column in points.with_columns(whole)))

    @property
    def cache_key(self) -> list[object]:
        axes = self.product.grid_axes
        return [self.product.name, self.product.cache_key, axes.by_column, [(c.kind, c.rates) for c in axes.curves]]


def _with_states(members: pl.DataFrame, lives: Lives, name: str, report: ListReport) -> pl.DataFrame:
    states = {state.lower(): state for state in lives.all_states}
    state = (
        members["state"]
        .fill_null(ACTIVE)
        .str.to_lowercase()
        .replace_strict(states, default=None, return_dtype=pl.Enum(lives.all_states))
    )
    report.refuse(
        members,
        state.is_null(),
        f"{name} has the states {', '.join(lives.all_states)}, and the row has another. Translate it, as in "
        f'values = {{ state = {{ its_word = "{ACTIVE}" }} }}.',
    )
    return members.with_columns(state)


def _with_months(members: pl.DataFrame, lives: Lives) -> tuple[pl.DataFrame, Lives]:
    """Ages are in completed months in a census, and for a life that enters at every month."""
    counted = [life for life in lives.named if life in lives.months or members["in_census"][0]]
    for life in "xy":
        months = pl.col(f"full_months_{life}") if life in counted else pl.lit(None, pl.Int32)
        members = members.with_columns(
            pl.coalesce(months // 12, f"age_{life}").alias(f"age_{life}"),
            (months % 12).fill_null(0).alias(f"months_{life}"),
        )
    return members, replace(lives, months={life: list(range(12)) for life in counted})


def policies_of(members: pl.DataFrame, tariff: Tariff, section: MemberList, report: ListReport) -> Iterator[Policies]:
    """Of one plan and way of paying: by variant, frequency and generation."""
    name = f"the plan {tariff.name}"
    for product, rows in variants_of(members, tariff, section, report):
        rows, lives = _with_months(_with_states(rows, product.lives, name, report), product.lives)
        if lives.y:
            refuse_unknown_dates(rows, product.plan, name, report)
        elif lives.spouse:
            check_spouses(rows, product.plan, name, report)
        elif isinstance(section, Valuation):
            widows = rows.filter(~IS_ALIVE["x"], IS_ALIVE["y"], pl.col("age_x").is_not_null())
            report.warn(widows, f"{name} has one life, so the survivor y gets nothing in ", ". Give her a plan.")
        rows = report.usable(rows if lives.y else rows.with_columns(death_y=0.0))
        rows = with_sizes(rows, product.plan, name, report)
        for group, own in fitting_groups(rows, lives, name, report):
            own_product = replace(product, lives=own)
            group = with_prices(group, own_product, name, report)
            # Nothing is due after this, and counting on would only overflow the discount factors.
            settled = pl.max_horizontal("death_x", "death_y").ceil() + product.longest_term + 1
            group = group.with_columns(year=pl.min_horizontal("elapsed", settled), alive=who_is_alive(**IS_ALIVE))
            yield Policies(own_product, group.drop(AMOUNTS, "instalment", "gross_instalment", "^(full_months|born)_.$"))
