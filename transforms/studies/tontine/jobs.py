"""Refuses a grid of tontines that is too large, and cuts it into jobs by rate."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from tarifwerk.config.dictionary import Table, declared
from tarifwerk.config.errors import BadInput
from tarifwerk.config.metadata import TableMetadata
from tarifwerk.config.studies.tontines import Tontine

from ...jobs import Built, Job, Partition
from ...mortality.table import Mortality
from ...valuation.chunks import FILE_ROWS, batches
from ...valuation.grid_axes import refuse_extreme_rates
from ..entry import mortality_named
from .classes import CLASS, classes_of
from .payouts import tontine_frames

MAX_ROWS_A_RATE = 1_000_000
MAX_ROWS = 200_000_000
MAX_CLASSES = 10_000


def _tables(name: str, section: Tontine) -> list[Table]:
    """The payouts, the terms, and with mixed ages the entrants."""
    metadata: TableMetadata = {
        "mortality": section.mortality,
        "stake": section.stake,
        "annuity_share": section.annuity_share,
    }
    if rules := section.model_dump(include={"cap", "refund", "every"}, exclude_defaults=True):
        metadata["rules"] = {**metadata, **rules}
    unused = () if section.refunds else ("refundable", "refunds")
    payouts = declared("tontine", name, metadata=metadata).without(
        *unused, *("interest", *CLASS) * (not section.is_grid)
    )
    terms = declared("tontine_terms", name, metadata=metadata, related={"payouts": payouts.name}).without(*unused)
    terms = replace(terms, chart=terms.chart if len(section.age or ()) > 1 else None)
    if not section.entrants:
        return [payouts, terms]
    return [payouts, terms, declared("tontine_entrants", name, metadata=metadata, related={"terms": terms.name})]


def tontine_jobs(name: str, section: Tontine, lives: Mapping[str, Mortality]) -> list[Job]:
    mortality = mortality_named(section.mortality, lives)
    if len(section.age or ()) * len(section.members or ()) > MAX_CLASSES:
        raise BadInput(f"age and members make more than {MAX_CLASSES:,} classes. Shorten either list.")
    classes = classes_of(section, mortality)
    years = classes.terms["last_year"].to_numpy()
    refuse_extreme_rates(tuple(section.interest), max(mortality.last_age + 1, int(years.max())))
    rows_a_rate = int(classes.terms["years"].sum())
    if rows_a_rate > MAX_ROWS_A_RATE or rows_a_rate * len(section.interest) > MAX_ROWS:
        raise BadInput(
            f"the grid has {rows_a_rate:,} rows for each of {len(section.interest):,} rates; the limits are "
            f"{MAX_ROWS_A_RATE:,} a rate and {MAX_ROWS:,} in all. Shorten age, members or interest."
        )

    tables = _tables(name, section)
    counts = (rows_a_rate, classes.terms.height, classes.entrants.height)
    settings = section.model_dump(exclude={"interest"}) | {"is_grid": section.is_grid}

    def build(rates: tuple[float, ...]) -> Built:
        frames = tontine_frames(section, mortality, classes, rates)
        return Built({table.name: frames[table.kind].select(table.column_names) for table in tables})

    rows_computed = int(years.sum()) * len(section.entrants or [None])
    return [
        Job(
            partitions=tuple(Partition(table, rows * len(rates)) for table, rows in zip(tables, counts, strict=False)),
            build=partial(build, rates),
            cache_key=["tontine", name, settings, list(rates), mortality.fingerprint],
        )
        for rates in batches(tuple(section.interest), max(FILE_ROWS // rows_computed, 1))
    ]
