"""Gives each member the death rates of their own year of birth, where a table has them."""

from collections.abc import Iterator, Mapping

import polars as pl

from ...mortality.table import Mortality
from ..list_report import ListReport, places_of


def by_generation(
    members: pl.DataFrame, tables: Mapping[str, Mortality], report: ListReport
) -> Iterator[tuple[pl.DataFrame, dict[str, Mortality]]]:
    """Groups of histories, each with its table for x and y.

    Those who had their entry age in the same calendar year share one, which has a path for each entry age.
    """
    for life, table in tables.items():
        born = table.record.get("birth_year")
        if born and (others := members.filter(pl.col(f"born_{life}") != born)).height:
            report.warnings.append(
                f"{life} is valued as born in {born}, but has another year of birth in {places_of(others)}. To give "
                f"each member their own generation, write valuation_year for birth_year in [mortality.{table.name}]."
            )
    years = {life: pl.col(f"born_{life}") + pl.col(f"age_{life}") for life in tables if tables[life].in_year}
    if not years:
        yield from [(members, dict(tables))] * bool(members.height)
        return
    for key, group in members.sort(years.values(), maintain_order=True).group_by(**years, maintain_order=True):
        own = dict(tables)
        for life, year in zip(years, key, strict=True):
            if in_year := tables[life].in_year:
                own[life] = in_year(year, group[f"age_{life}"].unique().to_list())
        yield group, own
