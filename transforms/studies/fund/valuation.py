"""A fund's reserves, surplus and future, from its register."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from tarifwerk.config.dictionary import Table, declared
from tarifwerk.config.errors import BadInput
from tarifwerk.config.metadata import TableMetadata
from tarifwerk.config.studies.funds import Valuation

from ...arrays import Floats
from ...jobs import Built, Job, Partition
from ...tariffs.products import Product
from ...valuation.grid_axes import refuse_extreme_rates
from ..list_report import ListReport
from .exits import in_force
from .histories import histories
from .policies import Policies, ValuationBasis, bases_of, policies_of
from .projection import COUNTS, FLOWS, FundProjection, longest_run
from .prospective_reserve import ProspectiveReserve
from .simulation import simulated_frames

PAYMENTS = ("instalment", "single_premium")
MAX_SIMULATED = 20_000_000  # members times runs
Path = dict[str, Floats]  # by year, from 0


@dataclass(frozen=True, eq=False)
class Fund:
    section: Valuation
    members: pl.DataFrame  # what the table of members shows beside the reserves
    groups: Sequence[Policies]  # of one plan, way of paying and mortality each
    new_entrants: Sequence[tuple[float, Policies]]  # so many a year, of one policy
    interest: float

    @property
    def bases(self) -> list[ValuationBasis]:
        return [policies.basis for policies in [*self.groups, *(policies for _, policies in self.new_entrants)]]

    @property
    def plans(self) -> list[str]:
        return sorted({basis.product.name for basis in self.bases})

    @property
    def years(self) -> int:
        return max(self.section.years, *map(longest_run, self.bases))


def _histories(
    rows: pl.DataFrame, section: Valuation, products: Mapping[str, Product], report: ListReport
) -> pl.DataFrame:
    """Each with its plan and way of paying."""
    plan = pl.col("plan").fill_null(section.plan) if section.plan else pl.col("plan")
    paid_at_once = [name for name, product in products.items() if not product.plan.contributions]
    usual = (
        pl.when(plan.is_in(paid_at_once)).then(pl.lit("single_premium")).otherwise(pl.lit(section.payment, pl.String))
    )
    rows = rows.with_columns(plan, pl.col("payment").fill_null(usual))
    report.refuse(rows, pl.col("plan").is_null(), 'it names no plan. Give one, or add plan = "..." to the section.')
    report.refuse(
        rows,
        pl.col("payment").is_null() & pl.col("plan").is_not_null(),
        'it names no way of paying. Give one under `payment`, or add payment = "instalment" or "single_premium" '
        "to the section.",
        usable=True,
    )
    return histories(rows.with_columns(pl.col("payment").fill_null("instalment")), section, report)


def _new_entrants(section: Valuation, like: pl.DataFrame) -> pl.DataFrame:
    """A register with one row for each kind of new entrant, who joins today."""
    rows = [
        entrant.model_dump(exclude={"per_year"})
        | {"file_row": number, "place": f"recruits[{number}]", "entry": section.date}
        for number, entrant in enumerate(section.recruits, 1)
    ]
    return pl.DataFrame(rows, schema={**like.schema, "place": pl.String})


def _groups(members: pl.DataFrame, bases: Mapping[str, ValuationBasis], report: ListReport) -> Iterator[Policies]:
    for plan, payment in members.select("plan", "payment").unique().sort(pl.all()).iter_rows():
        yield from policies_of(bases[plan], members.filter(plan=plan, payment=payment), report)


def fund_of(section: Valuation, register: pl.DataFrame, products: Mapping[str, Product], report: ListReport) -> Fund:
    members = in_force(_histories(register, section, products, report), products, report)
    if members.is_empty():
        raise BadInput(f"{report.file}: every member has left by {section.date}. Take an earlier date.")
    with (of_book := ListReport("", section)).gathering_faults():
        new_entrants = _histories(_new_entrants(section, register), section, products, of_book)
        plans = sorted({*members["plan"].unique(), *new_entrants["plan"]})
        bases = bases_of({name: products[name] for name in plans}, section)
        groups = list(_groups(members, bases, report))
        joining = [
            (given.per_year, policies)
            for number, given in enumerate(section.recruits, 1)
            for policies in _groups(new_entrants.filter(file_row=number), bases, of_book)
        ]
    report.raise_faults()
    if section.simulation and section.simulation.runs * members.height > MAX_SIMULATED:
        raise BadInput(
            f"simulation: members times runs is over the limit of {MAX_SIMULATED:,}. "
            f"Take runs = {MAX_SIMULATED // members.height} or fewer, or remove the simulation."
        )
    has_y = pl.col("plan").is_in([name for name, basis in bases.items() if basis.plan.y])
    x, y = pl.col("death_x").is_infinite(), pl.col("death_y").is_infinite() & has_y
    states = {"both": x & y, "x": x, "y": y, "none": pl.lit(True)}
    shown = members.select(
        *("file_row", "member", "plan", "payment", "age_x", pl.when(has_y).then("age_y")),
        duration="elapsed",
        alive=pl.coalesce(pl.when(holds).then(pl.lit(state)) for state, holds in states.items()),
    )
    fund = Fund(section, shown, groups, joining, groups[0].basis.interest)
    refuse_extreme_rates((fund.interest,), fund.years)
    return fund


def _add(total: Path, more: Path) -> None:
    """Makes new arrays, since a frame may share the old ones."""
    for name, values in more.items():
        total[name] = total[name] + np.pad(values, (0, len(total[name]) - len(values)))


def _paths(years: int) -> dict[str, Path]:
    """An empty path for each account."""
    names = (*COUNTS, *FLOWS, "reserve", "recruits", "gain_on_recruits")
    return {account: {name: np.zeros(years + 1) for name in names} for account in ("all", *PAYMENTS)}


def _closed_path(prospective: ProspectiveReserve) -> Path:
    path = FundProjection(prospective).path()
    to_come = np.cumsum((path["outgo_value"] - path["income_value"])[:0:-1])[::-1]
    return path | {"reserve": np.append(to_come, 0.0) * (1 + prospective.basis.interest) ** np.arange(len(to_come) + 1)}


def _open_fund_path(per_year: float, policies: Policies, years: int) -> Path:
    """A cohort joins at the start of each year. The stocks at a year's end are taken before the next one does."""
    on_joining = pl.when(payment="single_premium").then("premium").otherwise("entry_payment")
    prospective = ProspectiveReserve(replace(policies, rows=policies.rows.with_columns(entry_payment=on_joining)))
    cohort = {name: np.append(0.0, values[1:]) for name, values in _closed_path(prospective).items()}
    steady = np.full(years + 1, per_year)
    discounted = steady * (1 + policies.basis.interest) ** -np.arange(years + 1.0)
    path = {
        name: np.convolve(values, discounted if name.endswith("_value") else steady)[: years + 1]
        for name, values in cohort.items()
    }
    benefits, contributions = prospective.values()
    new_entrants = np.append(0.0, steady[1:])
    return path | {"recruits": new_entrants, "gain_on_recruits": new_entrants * (contributions - benefits)}


def _projection_frame(fund: Fund, paths: Mapping[str, Path], years: int) -> pl.DataFrame:
    frames = []
    for account, path in paths.items():
        assets = fund.section.assets.by_account[account]
        growth = (1 + fund.interest) ** np.arange(len(path["income"]))
        capital = (
            (np.nan if assets is None else assets) + np.cumsum(path["income_value"] - path["outgo_value"])
        ) * growth
        earned = np.diff(capital, prepend=capital[0]) - path["income"] + path["outgo"]
        frame = pl.DataFrame(path | {"capital": capital, "interest_earned": earned}, nan_to_null=True).head(years + 1)
        frames.append(
            frame.with_row_index("year").with_columns(
                payment=pl.lit(account), surplus=pl.col("capital") - pl.col("reserve")
            )
        )
    return pl.concat(frames)


def _summary(fund: Fund, members: pl.DataFrame) -> pl.DataFrame:
    rows = []
    for account, assets in fund.section.assets.by_account.items():
        own = members if account == "all" else members.filter(payment=account)
        sums = {name: own[name].to_numpy().sum() for name in ("benefits", "contributions", "reserve")}
        rows.append({"payment": account, "members": (own["benefits"] > 0).sum(), **sums, "assets": assets})
    return pl.DataFrame(rows).with_columns(
        surplus=pl.col("assets") - pl.col("reserve"),
        funding_ratio=pl.when(pl.col("reserve") > 1e-9 * pl.col("benefits")).then(pl.col("assets") / pl.col("reserve")),
    )


def _last_year(path: Path) -> int:
    return int(np.flatnonzero(sum(path[name] for name in (*COUNTS, *FLOWS))).max(initial=0))


def _build(fund: Fund, tables: Mapping[str, Table]) -> Built:
    paths, values = _paths(fund.years), []
    for policies in fund.groups:
        prospective = ProspectiveReserve(policies)
        benefits, contributions = prospective.values()
        values.append(policies.rows.select("file_row", benefits=benefits, contributions=contributions))
        path = _closed_path(prospective)
        for account in ("all", policies.rows["payment"][0]):
            _add(paths[account], path)
    members = fund.members.hstack(pl.concat(values).sort("file_row").drop("file_row"))
    members = members.with_columns(reserve=pl.col("benefits") - pl.col("contributions"))
    frames = {
        "valuation": _summary(fund, members),
        "valuation_members": members,
        "valuation_closed": _projection_frame(fund, paths, _last_year(paths["all"])),
    }
    for per_year, policies in fund.new_entrants:
        path = _open_fund_path(per_year, policies, fund.years)
        for account in ("all", policies.rows["payment"][0]):
            _add(paths[account], path)
    frames["valuation_recruiting"] = _projection_frame(fund, paths, fund.section.years)
    return Built({table.name: frames[kind] for kind, table in tables.items()})


def _build_simulation(fund: Fund, percentile_table: Table, shortfall: Table) -> Built:
    simulation, assets = fund.section.simulation, fund.section.assets.by_account["all"]
    assert simulation and assets is not None
    percentiles, risks = simulated_frames(fund.groups, simulation, assets)
    return Built({percentile_table.name: percentiles, shortfall.name: risks})


def valuation_jobs(name: str, fund: Fund, register_hash: str) -> Iterator[Job]:
    section = fund.section
    bases = [basis.cache_key for basis in fund.bases]
    cache_key = ["valuation", section.model_dump(mode="json"), bases, register_hash]
    metadata: TableMetadata = {"date": str(section.date), "interest": fund.interest, "age_rule": section.age_rule}
    accounts = len(PAYMENTS) + 1
    summary = {"summary": f"valuation_{name}"}
    partitions = [
        Partition(declared("valuation", name, metadata=metadata), accounts),
        Partition(declared("valuation_members", name, metadata=metadata, related=summary), fund.members.height),
        Partition(
            declared("valuation_closed", name, metadata=metadata, related=summary), accounts * fund.years, exact=False
        ),
    ]
    if section.recruits:
        table = declared("valuation_recruiting", name, metadata=metadata, related=summary)
        partitions.append(Partition(table, accounts * (section.years + 1)))
    yield Job(
        tuple(partitions),
        partial(_build, fund, {partition.table.kind: partition.table for partition in partitions}),
        cache_key,
    )
    if simulation := section.simulation:
        metadata |= {"runs": simulation.runs, "seed": simulation.seed}
        percentile_table, shortfall = (
            declared(kind, name, metadata=metadata) for kind in ("valuation_spread", "valuation_shortfall")
        )
        partitions = [
            Partition(percentile_table, fund.years * len(simulation.percentiles), False),
            Partition(shortfall, fund.years, False),
        ]
        yield Job(tuple(partitions), partial(_build_simulation, fund, percentile_table, shortfall), cache_key)
