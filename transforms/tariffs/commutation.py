"""The tables that SQL makes alone: life tables, the rates used, interest factors, commutation columns."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from tarifwerk.config.dictionary import declared

from ..database import query
from ..jobs import Built, Job, Partition, Step
from ..mortality.table import Mortality
from ..valuation.chunks import rate_batches


def _model_job(
    kind: str, step: Step, rows: int, axes: dict[str, Any], life: Mortality | None, **parameters: Any
) -> Job:
    def build() -> Built:
        if life is None:
            return Built({kind: query(f"models/{kind}", parameters)})
        return Built({kind: query(f"models/{kind}", parameters | {"mortality": life.name}, survivors=life.survivors)})

    if life is not None:
        axes = {"mortality": [life.name], **axes}
    return Job((Partition(declared(kind), rows, axes=axes),), build, life and life.fingerprint, step)


def life_table_jobs(life: Mortality) -> Iterator[Job]:
    given = life.rates["lx"].null_count() == 0
    yield _model_job("life_table", "load", len(life.ages), {"age": life.ages}, life, given_as_survivors=given)
    later_ages = pl.int_range(pl.len(), 0, -1).over("path").filter("is_entry").sum()
    rows = life.survivors.select(later_ages).item()
    yield _model_job("survival_paths", "load", rows, {"entry_age": life.ages}, life)


def interest_jobs(rates: tuple[float, ...], longest_term: int) -> Iterator[Job]:
    years = list(range(longest_term + 1))
    for batch in map(list, rate_batches(rates, len(years))):
        axes = {"interest": batch, "years": years}
        rows = len(batch) * len(years)
        yield _model_job("interest_factors", "commutation", rows, axes, None, rates=batch, longest_term=longest_term)


def commutation_jobs(life: Mortality, rates: tuple[float, ...]) -> Iterator[Job]:
    for batch in map(list, rate_batches(rates, life.rates.height)):
        axes = {"interest": batch, "age": life.ages}
        yield _model_job("commutation", "commutation", len(batch) * len(life.ages), axes, life, rates=batch)
