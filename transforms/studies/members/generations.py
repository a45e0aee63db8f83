"""Gives each member the death rates of their own year of birth, where a table has them."""

from collections.abc import Iterator, Mapping
from functools import partial

import polars as pl

from ...mortality.table import Mortality
from ...valuation.lives import Lives
from ..list_report import ListReport


def _in_year(years: Mapping[str, int], ages: Mapping[str, set[int]], table: Mortality, life: str) -> Mortality:
    in_year = table.in_year
    return in_year(years["y" if life == "y" else "x"], {*ages[life], table.ages[-1]}) if in_year else table


def by_generation(members: pl.DataFrame, lives: Lives, report: ListReport) -> Iterator[tuple[pl.DataFrame, Lives]]:
    """Those who had their entry age in the same calendar year share their tables, with a path for each entry age."""
    for life, table in lives.named.items():
        if born := table.record.get("birth_year"):
            report.warn(
                members.filter(pl.col(f"born_{life}") != born),
                f"{life} is valued as born in {born}, but has another year of birth in ",
                ". To give each member their own generation, write valuation_year for birth_year in "
                f"[mortality.{table.name}].",
            )
    if not any(table.paths_in_year for table in lives.tables):
        yield from [(members, lives)] * bool(members.height)
        return
    # A missing life's table is never read, so it may go with the other's year.
    entered = {life: pl.col(f"born_{life}") + pl.col(f"age_{life}") for life in lives.named}
    years = {life: pl.coalesce(year, *entered.values()) for life, year in entered.items()}
    years = {life: year for life, year in years.items() if life == "x" or lives.named[life].paths_in_year}
    for key, group in members.sort(years.values(), maintain_order=True).group_by(**years, maintain_order=True):
        ages: dict[str, set[int]] = {life: set(group[f"age_{life}"].unique()) for life in lives.named}
        ages["spouse"] = {age + lives.spouse.age_difference for age in ages["x"]} if lives.spouse else set()
        yield group, lives.on(partial(_in_year, dict(zip(years, key, strict=True)), ages))
