"""Simple and compound tontines, for each combination of rate, entry age and class size."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from tarifwerk.config.dictionary import Table, declared
from tarifwerk.config.errors import BadInput
from tarifwerk.config.metadata import TableMetadata
from tarifwerk.config.studies.tontines import Tontine

from ..jobs import Built, Job, Partition
from ..mortality.table import Mortality
from ..tariffs.grids import life_annuities
from ..valuation.chunks import FILE_ROWS, batches
from ..valuation.grid_axes import refuse_extreme_rates
from .certain import annuity_certain
from .entry import entry_path, mortality_named

MAX_ROWS_A_RATE = 1_000_000
MAX_ROWS = 200_000_000
MAX_CLASSES = 10_000
CLASS = ["entry_age", "members"]


def tontine_jobs(name: str, section: Tontine, lives: Mapping[str, Mortality]) -> list[Job]:
    mortality = mortality_named(section.mortality, lives)
    if len(section.age) * len(section.members) > MAX_CLASSES:
        raise BadInput(f"age and members make more than {MAX_CLASSES:,} classes. Shorten either list.")
    refuse_extreme_rates(tuple(section.interest), max(mortality.last_age + 1, math.ceil(section.term or 0)))
    classes = _classes(section, mortality)
    rows_a_rate = int(classes["years"].sum())
    if rows_a_rate > MAX_ROWS_A_RATE or rows_a_rate * len(section.interest) > MAX_ROWS:
        raise BadInput(
            f"the grid has {rows_a_rate:,} rows for each of {len(section.interest):,} rates; the limits are "
            f"{MAX_ROWS_A_RATE:,} a rate and {MAX_ROWS:,} in all. Shorten age, members or interest."
        )

    metadata: TableMetadata = {
        "mortality": mortality.name,
        "stake": section.stake,
        "annuity_share": section.annuity_share,
    }
    payouts = declared("tontine", name, metadata=metadata)
    if not section.is_grid:
        payouts = payouts.without("interest", *CLASS)
    terms = declared("tontine_terms", name, metadata=metadata, related={"payouts": payouts.name})
    terms = replace(terms, chart=terms.chart if len(section.age) > 1 else None)
    settings = section.model_dump(exclude={"interest"}) | {"is_grid": section.is_grid}

    return [
        Job(
            partitions=(Partition(payouts, rows_a_rate * len(rates)), Partition(terms, classes.height * len(rates))),
            build=partial(_build, section, mortality, classes, rates, payouts, terms),
            cache_key=["tontine", name, settings, list(rates), mortality.fingerprint],
        )
        for rates in batches(tuple(section.interest), max(FILE_ROWS // rows_a_rate, 1))
    ]


def _classes(section: Tontine, mortality: Mortality) -> pl.DataFrame:
    """Each class's term, and the number of years in which it pays someone."""
    rows = []
    for age in section.age:
        lx = entry_path(mortality, age)["lx"].to_numpy()
        if len(lx) == 1:
            raise BadInput(f"nobody aged {age} lives to the first payout. Take a lower age.")
        for members in section.members:
            term = section.term or _years_to_half_a_member(members * (lx / lx[0]))
            # The life annuities of a compound tontine outlast its term.
            years = len(lx) - 1 if section.annuity_share else min(len(lx) - 1, math.ceil(term))
            rows.append((age, members, float(term), years))
    return pl.DataFrame(rows, schema=[*CLASS, "term", "years"], orient="row")


def _years_to_half_a_member(survivors: np.ndarray) -> float:
    """Under a uniform distribution of deaths. The nearest half-year; a tie goes to the later one."""
    survivors = np.append(survivors, 0)
    year = int(np.argmax(survivors <= 0.5 + 1e-12))
    before, after = survivors[year - 1], survivors[year]
    exact = year - 1 + float((before - 0.5) / (before - after))
    return math.floor(2 * exact + 0.5 + 1e-9) / 2


def _build(
    section: Tontine,
    mortality: Mortality,
    classes: pl.DataFrame,
    rates: tuple[float, ...],
    payouts_table: Table,
    terms_table: Table,
) -> Built:
    key = ["interest", *CLASS]
    term, total, year, survivors = (pl.col(name) for name in ("term", "total", "year", "survivors"))
    discount = (1 + pl.col("interest")) ** -year

    prices = life_annuities(mortality, rates).select("interest", "annuity", entry_age=pl.col("age").cast(pl.Int64))
    terms = (
        pl.DataFrame({"interest": rates})
        .join(classes, how="cross")
        .join(prices, on=["interest", "entry_age"])
        .with_columns(
            total=pl.col("members") * section.stake * (1 - section.annuity_share) / annuity_certain(term),
            life_annuity=section.stake * section.annuity_share / pl.col("annuity"),
        )
    )

    lifetimes = pl.concat(
        mortality.path_from(age).select(
            entry_age=pl.lit(age, pl.Int64),
            year=pl.col("age").cast(pl.Int64) - age,
            age="age",
            multiple=pl.col("lx").first() / pl.col("lx"),
        )
        for age in section.age
    )
    # A broken last year pays, at its end, what is then left of the fund.
    broken_year = annuity_certain((term - year + 1).clip(0, 1)) * (1 + pl.col("interest"))
    shared = total * pl.when(year <= term).then(1).otherwise(broken_year)
    payouts = (
        terms.join(lifetimes, on="entry_age")
        .filter(year.is_between(1, pl.col("years")))
        .with_columns(survivors=pl.col("members") / pl.col("multiple"), shared=shared)
        .with_columns(payout=pl.col("shared") / survivors.clip(lower_bound=1) + pl.col("life_annuity"))
        .sort(*key, "year")
    )

    # Summed along sorted rows, as a parallel sum's last digit would differ from run to run.
    unpaid = pl.col("shared") * (1 - survivors).clip(lower_bound=0) * discount
    after_last_death = total * discount * annuity_certain((term - year).clip(lower_bound=0))
    terms = payouts.with_columns(unclaimed=unpaid.cum_sum().over(key) + after_last_death).filter(
        year == pl.col("years")
    )
    return Built(
        {
            payouts_table.name: payouts.select(payouts_table.column_names),
            terms_table.name: terms.select(terms_table.column_names),
        }
    )
