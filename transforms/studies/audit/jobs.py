"""Refuses a charged tariff that does not fit its plan, and cuts an audit into jobs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from tarifwerk.config.dictionary import MODE_KEYS, Table, declared
from tarifwerk.config.errors import BadInput
from tarifwerk.config.metadata import TableMetadata
from tarifwerk.config.studies.audits import Audit

from ...jobs import Built, Job, Partition
from ...tariffs.dates import exclusion_reasons
from ...tariffs.plans import Tariff, try_prices
from ...tariffs.products import Product, product_of
from ...valuation.basis import Basis
from ...valuation.chunks import GridChunk, grid_chunks
from ...valuation.grid_axes import GridAxes
from ..list_report import ListReport
from .gaps import Comparison
from .shortcuts import refuse_unfit_plan


def audited_product(section: Audit, tariff: Tariff, basis: Basis) -> Product:
    """The plan, at the audit's own rates and modes where it gives any."""
    product = tariff.products[0]
    own = product.grid_axes
    if tariff.section.axes or product.lives.months or not (own.rates or section.interest):
        raise BadInput(
            f"a charged tariff is by rate, mode and whole ages, and the plan {tariff.name} has another key. "
            "Audit a copy of it without `axes` and `months`, and with `interest`."
        )
    if product.plan.contributions and product.plan.contributions.collected:
        raise BadInput(f"an audit compares prices without fees. Audit a copy of {tariff.name} without `collected`.")
    grid_axes = GridAxes(
        tuple(section.interest or own.rates),
        tuple(section.frequency or own.frequencies),
        tuple(section.timing or own.timings),
        section.fractional or own.fractional,
    )
    if grid_axes != own:
        product = product_of(product.name, product.plan, basis, grid_axes)
        try_prices(replace(tariff, products=[product]))
    return product


def _fitted(figures: pl.DataFrame, product: Product, report: ListReport) -> pl.DataFrame:
    """The figures of one price, for the plan's amounts and the audit's modes."""
    plan, grid_axes, ages = product.plan, product.grid_axes, product.lives.axes
    price = figures["price"][0]

    def refuse_all(is_bad: bool, fault: str) -> None:
        report.refuse(figures.head(1), pl.lit(is_bad), fault)

    if ("age_y" in figures.columns) != bool(plan.y):
        lives = "two lives" if plan.y else "one life"
        refuse_all(True, f"the plan has {lives}, so give each price just {' and '.join(ages)}.")
        return figures
    if price != "single_premium":
        refuse_all(not plan.contributions, f"it gives an {price}, and the plan has no contributions. Add them to it.")
    refuse_all(
        price == "instalment"
        and len(grid_axes.frequencies) > 1
        and "frequency" not in figures.columns
        and not (plan.contributions and plan.contributions.frequency),
        f"the plan has several frequencies, and an instalment is for one. Add frequency = {grid_axes.frequencies[0]}, "
        "or the one that is meant, to the audit.",
    )
    report.refuse_ages_outside(figures, ages, f"the plan {product.name}", "Widen the plan's ages, or remove the price.")
    for reason, holds in exclusion_reasons(plan).items():
        report.refuse(figures, holds, f"the plan has no price at these ages: {reason}. Remove the price.")
    key = [name for name in (*MODE_KEYS, *ages) if name in figures.columns]
    report.refuse(
        figures, ~pl.struct(key).is_first_distinct(), f"it gives a second {price} for the same ages. Remove one."
    )
    if "amount" in figures.columns:
        paying = plan.contributions
        is_fixed = bool(paying and (paying.annual or (paying.entry and paying.entry.amount)))
        refuse_all(
            not plan.first_amount or plan.has_fixed_parts or (is_fixed and price != "single_premium"),
            "the plan's prices are not in proportion to an amount. Give those for the plan's, and remove the column.",
        )
        report.refuse(figures, pl.col("amount") == 0, "its amount is 0. Correct it, or remove the price.")
        figures = figures.with_columns(pl.col("value") * plan.first_amount / pl.col("amount"))
    kept = figures
    for name in (name for name in MODE_KEYS if name in key):
        fitting = kept.filter(pl.col(name).is_in(pl.Series(grid_axes.by_column[name]).cast(kept[name].dtype).implode()))
        refuse_all(fitting.height == 0 < kept.height, f"no row has the audit's {name}. Set `{name}` to the file's.")
        kept = fitting
    return kept


def charged_prices(figures: pl.DataFrame, product: Product, report: ListReport) -> list[pl.DataFrame]:
    """From a row for each figure of a file to a frame for each price, by as much of the plan's key as it gives."""
    fitted = [_fitted(rows, product, report) for rows in figures.partition_by("price")]
    report.raise_faults()
    before, after = (rows.n_unique(["sheet", "file_row"]) for rows in (figures, pl.concat(fitted)))
    report.left_out["another rate or mode than the audit's"] += before - after
    key = [name for name in (*MODE_KEYS, "age_x", "age_y") if name in figures.columns]
    keys = [pl.col(name).cast(pl.Int32) if name == "frequency" else name for name in key]
    return [rows.select(*keys, pl.col("value").alias(rows["price"][0])) for rows in fitted]


def _comparison(section: Audit, product: Product, figures: Sequence[pl.DataFrame]) -> Comparison:
    cells = product.included_cells
    if section.shortcut:
        refuse_unfit_plan(section.shortcut, product)
        return Comparison(section, product, cells, ())
    if {"instalment", "annual_contribution"} <= {prices.columns[-1] for prices in figures}:
        raise BadInput("the file gives instalments and yearly contributions. Choose one with `sheet`, or remove one.")
    cells = pl.concat(prices.select(cells.columns) for prices in figures).unique().sort(cells.columns)
    return Comparison(section, product, cells, tuple(figures))


def _table(kind: str, name: str, product: Product) -> Table:
    plan = product.plan
    metadata: TableMetadata = {"plan": product.name, "fractional": product.grid_axes.fractional}
    table = declared(
        kind, name, metadata=metadata, related={"cells": f"audit_{name}"} if kind == "audit_summary" else {}
    )
    unused = ("age_y",) * (not plan.y) + ("instalment", "favoured", "contributors") * (not plan.contributions)
    table = table.without(*(column for column in table.column_names if column.endswith(unused)))
    if not table.chart:
        return table
    drawn = {axis: [n for n in table.chart[axis] if n in table.column_names] for axis in ("y", "series")}
    return replace(table, chart={**table.chart, **drawn})


def _build_gaps(comparison: Comparison, grid_axes: GridAxes, tables: list[Table]) -> Built:
    gaps = comparison.gaps(grid_axes)
    return Built({t.name: comparison.summary(gaps) if t.kind == "audit_summary" else gaps for t in tables})


def _build_changes(comparison: Comparison, chunk: GridChunk, table: Table) -> Built:
    return Built({table.name: comparison.changes(chunk.grid_axes, chunk.axes["age_x"])})


def _grid_chunks(product: Product, model_points: pl.DataFrame) -> Iterator[GridChunk]:
    """One mode's cells at one age stay together."""
    ages = model_points["age_x"].value_counts(name="rows").sort("age_x")
    return grid_chunks(product.grid_axes, ages, ["age_x"], product.lives.track_years) if ages.height else iter(())


def _far_off(comparison: Comparison) -> list[str]:
    """Such gaps point to another amount or period, not to a shortcut. The first and last modes stand for all."""
    chunks = list(_grid_chunks(comparison.product, comparison.cells))
    gaps = pl.concat(comparison.gaps(chunk.grid_axes) for chunk in chunks[:1] + chunks[1:][-1:])
    ratios = {name: gaps[f"relative_gap_{name}"].drop_nulls() + 1 for name in comparison.payments}
    return [
        f"in most cells the {name} is {words} the fair one. "
        "Check that the file's prices are for the plan's amounts and frequency."
        for name, ratio in ratios.items()
        for words, is_off in (("under half", ratio < 0.5), ("over twice", ratio > 2))
        if 2 * is_off.sum() > len(ratio)
    ]


def audit_jobs(
    name: str, section: Audit, product: Product, prices: Sequence[pl.DataFrame], hashes: list[str], warnings: list[str]
) -> Iterator[Job]:
    """`prices` are the files' `charged_prices`. Rows are estimates, as a plan may have no price at some rate."""
    comparison = _comparison(section, product, prices)
    warnings += _far_off(comparison) if prices else []
    cache_key = ["audit", section.model_dump(mode="json", exclude=set(MODE_KEYS)), product.cache_key, hashes]
    kinds = ["audit", "audit_losses", "audit_summary"]
    if section.shortcut and section.shortcut.method == "mean_duration":
        kinds.append("audit_marriages" if product.plan.y else "audit_durations")
    tables = [_table(kind, name, product) for kind in kinds]
    # One mode's cells are never cut apart, so each job can sum up its own.
    for chunk in _grid_chunks(product, comparison.cells):
        rows = {"audit_summary": len(chunk.grid_axes) * len(comparison.payments)}
        partitions = tuple(
            Partition(table, rows.get(table.kind, chunk.rows), False, chunk.grid_axes.by_column) for table in tables
        )
        yield Job(partitions, partial(_build_gaps, comparison, chunk.grid_axes, tables), cache_key)
    if section.changes and product.plan.contributions and (section.shortcut or len(comparison.figures) == 2):
        if not product.plan.contributions.is_level or product.plan.follows_instalments:
            raise BadInput(
                "the sum owed on a change needs level instalments that no cost or return follows. Add changes = false."
            )
        table = _table("audit_changes", name, product)
        for chunk in _grid_chunks(product, comparison.conversion_points):
            partition = Partition(table, chunk.rows, False, chunk.axes)
            yield Job((partition,), partial(_build_changes, comparison, chunk, table), cache_key)
