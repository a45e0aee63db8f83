"""An institute's jobs: the expected path, and the simulation when the book asks for one."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial

import polars as pl

from tarifwerk.config.dictionary import declared
from tarifwerk.config.errors import BadInput
from tarifwerk.config.metadata import TableMetadata
from tarifwerk.config.studies.institutes import Institute

from ...jobs import Built, Job, Partition
from ...mortality.table import Mortality
from ...valuation.grid_axes import refuse_extreme_rates
from ..entry import mortality_named
from .basis import InstituteBasis
from .tables import expected_frames, simulated_frames

ROWS_A_FILE = 1_000_000
# Groups of entrants × societies × runs, all of which a simulation holds in memory at once.
MAX_CELLS = 3_000_000


def institute_jobs(name: str, section: Institute, lives: Mapping[str, Mortality], warnings: list[str]) -> list[Job]:
    mortality = mortality_named(section.mortality, lives)
    basis = InstituteBasis(section, mortality)
    refuse_extreme_rates(tuple(sorted(basis.interest.ravel().tolist())), basis.years)
    if section.reform and section.reform.interest is not None:
        refuse_extreme_rates((section.reform.interest,), mortality.last_age + 1)

    societies, simulation = section.societies, section.simulation
    groups, classes = societies * len(section.entrants), societies * len(basis.class_numbers)
    class_years = societies * int(basis.class_lifetime.sum())
    rules = section.model_dump(mode="json", exclude={"simulation"})
    rows = {
        "institute": class_years,
        "institute_ledger": basis.years,
        "institute_entrants": groups,
        "institute_classes": classes,
        "institute_societies": societies,
    }
    expected = cache(partial(expected_frames, basis))
    jobs = [_job(name, section, rows, expected, {"rules": rules}, mortality)]

    if simulation is not None:
        if groups * simulation.runs > MAX_CELLS:
            raise BadInput(
                f"entrants × societies × runs is {groups * simulation.runs:,}, and the limit is "
                f"{MAX_CELLS:,}. Write runs = {MAX_CELLS // groups} or fewer."
            )
        percentiles = len(simulation.percentiles)
        rows = {
            "institute_spread": class_years * percentiles,
            "institute_class_spread": classes * percentiles,
            "institute_society_spread": societies * percentiles,
            "institute_runs": simulation.runs,
        }
        metadata: TableMetadata = {"rules": rules, "simulation": simulation.model_dump()}
        jobs.append(_job(name, section, rows, partial(simulated_frames, basis, simulation), metadata, mortality))
    warnings += _doubts(section, expected())
    return jobs


def _doubts(section: Institute, expected: Mapping[str, pl.DataFrame]) -> Iterator[str]:
    societies, withheld = expected["institute_societies"], section.withheld.deposits
    short = societies.filter(pl.col("entry_surplus") < section.costs + withheld - 1e-9)
    if short.height:
        against = f"costs of {100 * section.costs:.4g} %" + f" and {100 * withheld:.4g} % withheld" * bool(withheld)
        yield (
            f"society {short['society'][0]} does not pay its way ({short.height} of {societies.height} do not): its "
            f"entry surplus is {100 * short['entry_surplus'][0]:.2f} % of its deposits, against {against}. "
            "Lower the first annuities, or admit more to the classes with the low ones."
        )
    debt = expected["institute_ledger"].filter(pl.col("reserve") < -1e-9 * pl.col("paid_in").cum_sum())
    if debt.height:
        cures = ["Lower the first annuities", *["lower the costs"] * bool(section.costs)]
        cures += ["raise bonus.keep"] * bool(section.bonus)
        yield (
            f"the reserve is in debt in {debt.height} year{'s' * (debt.height > 1)} from year {debt['year'][0]}, "
            f"by up to {-debt['reserve'].to_numpy().min():,.2f}. {', or '.join(cures)}."
        )


def _unused_columns(section: Institute) -> list[str]:
    used = {
        "bonus": section.bonus,
        "withheld": section.withheld.deposits or section.withheld.overflow,
        **dict.fromkeys(["top_up_year", "top_up"], any(group.top_up for group in section.entrants)),
    }
    return [column for column, is_used in used.items() if not is_used]


def _job(
    name: str,
    section: Institute,
    rows: Mapping[str, int],
    frames: Callable[[], Mapping[str, pl.DataFrame]],
    metadata: TableMetadata,
    mortality: Mortality,
) -> Job:
    if (most := max(rows.values())) > ROWS_A_FILE:
        raise BadInput(
            f"a table would have {most:,} rows, and the limit is {ROWS_A_FILE:,}. "
            "Take fewer societies, classes or percentiles."
        )
    tables = {kind: declared(kind, name, metadata=metadata).without(*_unused_columns(section)) for kind in rows}
    if ledger := tables.get("institute_ledger"):
        tables[ledger.kind] = replace(ledger, related={"class_years": tables["institute"].name})

    def build() -> Built:
        built = frames()
        return Built(
            {
                table.name: built[kind]
                .select(table.column_names)
                .cast({column.name: pl.Int64 for column in table.columns if column.type == "integer"})
                .sort(table.key)
                for kind, table in tables.items()
            }
        )

    partitions = tuple(Partition(table, rows[kind]) for kind, table in tables.items())
    return Job(partitions, build, cache_key=["institute", name, metadata, mortality.fingerprint])
