"""Charged against fair: for each cell, in sum, and on changing to a single payment."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from tarifwerk.config.dictionary import MODE_KEYS
from tarifwerk.config.plans import Plan
from tarifwerk.config.studies.audits import Audit

from ...arrays import sum_in_order
from ...tariffs.legs import contribution_annuity, instalments_a_year, valued_for
from ...tariffs.products import Product
from ...tariffs.rounding import round_money
from ...tariffs.tariff import paid_prefix
from ...valuation.by_commutation import CommutationValuer
from ...valuation.grid_axes import GridAxes
from ...valuation.valuer import Valuer
from .shortcuts import shortcut_prices

# Gaps that differ by less are float noise.
SAME = 1e-9


def _gap(charged: str, fair: str) -> pl.Expr:
    return pl.when(pl.col(fair) > 0).then(pl.col(charged) / pl.col(fair) - 1)


@dataclass(frozen=True, eq=False)
class Comparison:
    section: Audit
    product: Product
    cells: pl.DataFrame  # the entry ages with a charged price, in key order
    figures: tuple[pl.DataFrame, ...]  # for each price in the user's files: some of the key, and a column of that name

    @property
    def plan(self) -> Plan:
        return self.product.plan

    @property
    def payments(self) -> list[str]:
        return ["instalment", "single_premium"] if self.plan.contributions else ["single_premium"]

    def gaps(self, grid_axes: GridAxes) -> pl.DataFrame:
        """The columns of the audit, of its losses and of a shortcut's working."""
        exact, plan = self.product.prices(grid_axes, self.cells), self.plan
        frame = self._charged(grid_axes).with_columns(
            exact[paid_prefix(plan) + name].alias(f"fair_{name}") for name in self.payments
        )
        charged = [f"charged_{name}" for name in self.payments]
        if rounding := self.section.rounding:
            frame = frame.with_columns(round_money(pl.col(n), rounding, plan.largest_amount).alias(n) for n in charged)
        frame = frame.with_columns(
            *(_gap(f"charged_{name}", f"fair_{name}").alias(f"relative_gap_{name}") for name in self.payments),
            loss_single_premium=pl.col("fair_single_premium") - pl.col("charged_single_premium"),
        )
        if paying := plan.contributions:
            at_entry = (paying.entry and paying.entry.instalments) or 0
            instalments = pl.lit(exact["contribution_annuity"]) * instalments_a_year(paying) + at_entry
            lead = pl.col("relative_gap_instalment") - pl.col("relative_gap_single_premium")
            frame = frame.with_columns(
                loss_instalment=(pl.col("fair_instalment") - pl.col("charged_instalment")) * instalments,
                favoured=pl.when(lead > SAME)
                .then(pl.lit("single_premium"))
                .when(lead < -SAME)
                .then(pl.lit("instalment"))
                .when(lead.is_not_null())
                .then(pl.lit("neither")),
            )
        return frame.filter(exact["left_out"].is_null(), pl.any_horizontal(pl.col(charged).is_not_null()))

    def _charged(self, grid_axes: GridAxes) -> pl.DataFrame:
        if self.section.shortcut:
            valuer = CommutationValuer(self.product.lives, grid_axes, self.cells)
            return shortcut_prices(valuer, self.plan, self.section.shortcut)
        frame = grid_axes.keys().join(self.cells, how="cross", maintain_order="left_right")
        for figures in self.figures:
            frame = frame.join(figures, on=figures.columns[:-1], how="left", maintain_order="left")
        if self.plan.contributions and "annual_contribution" in frame.columns:
            frame = frame.with_columns(
                instalment=pl.col("annual_contribution") / instalments_a_year(self.plan.contributions)
            )
        return frame.with_columns(
            (pl.col(name) if name in frame.columns else pl.lit(None, pl.Float64)).alias(f"charged_{name}")
            for name in self.payments
        )

    def summary(self, gaps: pl.DataFrame) -> pl.DataFrame:
        gap, ages = pl.col("gap"), self.cells.columns
        too_low = gap < -SAME
        long = pl.concat(
            gaps.select(
                *MODE_KEYS,
                *ages,
                payment=pl.lit(name),
                gap=f"relative_gap_{name}",
                loss=f"loss_{name}",
                is_favoured=pl.col("favoured") == name if self.plan.contributions else False,
            )
            for name in self.payments
        )
        figures = (
            long.drop_nulls("gap")
            .group_by(*MODE_KEYS, "payment")
            .agg(
                *(pl.col(age).get(gap.arg_min()).alias(f"worst_{age}") for age in ages),
                *(pl.col(age).filter(too_low).min().alias(f"losing_from_{age}") for age in ages),
                *(pl.col(age).filter(too_low).max().alias(f"losing_to_{age}") for age in ages),
                cells=pl.len(),
                cells_too_low=too_low.sum(),
                cells_favoured=pl.col("is_favoured").sum(),
                lowest_gap=gap.min(),
                mean_gap=sum_in_order(gap) / pl.len(),
                highest_gap=gap.max(),
                largest_loss=pl.col("loss").max().clip(lower_bound=0.0),
            )
        )
        return figures.sort(*MODE_KEYS, "payment")

    @cached_property
    def conversion_points(self) -> pl.DataFrame:
        """Each cell and year in which the ages reached are in the tariff too."""
        ages = self.cells.columns
        diagonal = (pl.col("age_x") - pl.col("age_y")) if "age_y" in ages else pl.col("age_x") * 0
        cells = self.cells.with_columns(diagonal=diagonal)
        pairs = cells.join(cells.select("diagonal", today="age_x"), on="diagonal")
        model_points = pairs.select(*ages, year=pl.col("today") - pl.col("age_x")).filter(pl.col("year") > 0)
        return model_points.sort(*ages, "year")

    def changes(self, grid_axes: GridAxes, ages_x: list[int]) -> pl.DataFrame:
        paying, ages = self.plan.contributions, self.cells.columns
        assert paying
        model_points = self.conversion_points.filter(pl.col("age_x").is_in(ages_x)).with_columns(alive=pl.lit("both"))
        gaps = self.gaps(grid_axes)

        def instalments_to_come(valuer: Valuer) -> pl.DataFrame:
            annuity = pl.lit(contribution_annuity(valuer, paying))
            return valuer.keys().with_columns(to_come=annuity * instalments_a_year(paying))

        today = [f"today_{age}" for age in ages]
        ratios = gaps.filter(pl.col("charged_instalment") > 0).select(
            *MODE_KEYS,
            *(pl.col(age).alias(f"today_{age}") for age in ages),
            ratio=pl.col("charged_single_premium") / pl.col("charged_instalment"),
        )
        return (
            valued_for(self.plan, self.product.lives, grid_axes, model_points, instalments_to_come)
            .with_columns((pl.col(age) + pl.col("year")).alias(f"today_{age}") for age in ages)
            .join(gaps.select(*MODE_KEYS, *ages, "charged_instalment"), on=[*MODE_KEYS, *ages], maintain_order="left")
            .join(ratios, on=[*MODE_KEYS, *today], maintain_order="left")
            .with_columns(
                charged_sum=pl.col("charged_instalment") * pl.col("ratio"),
                fair_sum=pl.col("charged_instalment") * pl.col("to_come"),
            )
            .filter(pl.col("charged_sum").is_not_null(), pl.col("fair_sum") > 0)
            .with_columns(relative_gap=_gap("charged_sum", "fair_sum"))
        )
