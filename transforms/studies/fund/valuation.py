"""The tables of a valuation: reserves, sums, scenarios and the fund's future."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache, partial

import polars as pl

from tarifwerk.config.dictionary import Table, declared
from tarifwerk.config.metadata import BASE_SCENARIO, PROJECTIONS, TableMetadata
from tarifwerk.config.studies.funds import PAYMENTS

from ...jobs import Built, Job, Partition
from ...mortality.paths import scaled
from ...valuation.curves import Curve, Discounts
from ..members.policies import Policies
from .fund import Fund
from .projection import EARNED, Path, Projection
from .simulation import simulated_frames
from .sums import RESERVES, SUMS, against_assets, by_groups, by_payment, too_few
from .values import COUNTS, Values, heads, money

THREADS = 2  # each holds a batch's arrays
MONEY = SUMS[1:-1]
OF_COSTS = ("costs", "gross_contributions", "gross_reserve", "gross_income", "costs_paid")


def _member_rows(values: Values) -> pl.DataFrame:
    known = {
        f"{name}_{life}": pl.when(f"has_{life}").then(f"{name}_{life}") for name in ("age", "months") for life in "xy"
    }
    rows = values.policies.rows.select(
        "file_row", "payment", "count", pl.col("alive", "state").cast(pl.String), duration="elapsed", **known
    )
    return rows.with_columns(**{name: values.of_rows[name] for name in SUMS[1:]})


def _valued(fund: Fund, discounts: Discounts) -> dict[float, list[Values]]:
    """Each group, by the scale on its death rates. All rates and curves share the cash flows."""

    def of_group(scale: float, policies: Policies) -> Values:
        lives = None if scale == 1 else policies.product.lives.on(lambda table, _: other(table, scale))
        values = Values(policies, discounts, fund.longest_term, lives)
        return (values.add_future(money) if lives else values.add_future(money, heads)).add_history()

    scales, other = sorted({1.0, *(one.scale for one in fund.section.scenarios.values())}), cache(scaled)
    with ThreadPoolExecutor(THREADS) as pool:
        started = {scale: pool.map(partial(of_group, scale), fund.groups) for scale in scales}
        return {scale: list(values) for scale, values in started.items()}


def _scenarios(fund: Fund, valued: Mapping[float, list[Values]], base: Mapping[str, float]) -> pl.DataFrame:
    rows = [{"scenario": BASE_SCENARIO, **base}]
    for curve, name in enumerate(fund.scenarios, EARNED + 1):
        groups = valued[fund.section.scenarios[name].scale]
        rows.append({"scenario": name, **{of: sum(one.by_year[of][curve].sum() for one in groups) for of in MONEY}})
    frame = against_assets(pl.DataFrame(rows), [fund.section.assets.by_account["all"]] * len(rows))
    return frame.with_columns(change=pl.col("reserve") - pl.col("reserve").first()).sort("scenario")


def _build(fund: Fund, curve: Curve, tables: Mapping[str, Table]) -> Built:
    section, curves = fund.section, [curve, Curve.flat(0.0), fund.earned(curve)]
    discounts = Discounts.of(curves, ())
    projection = Projection(section, discounts, max(section.years, fund.longest_term))
    valued = _valued(fund, Discounts.of([*curves, *(other or curve for other in fund.scenarios.values())], ()))
    paths, rows = defaultdict[str, list[Path]](list), map(_member_rows, valued[1])
    for values in valued[1]:
        paths[values.policies.payment].append(projection.closed(values.by_year))
    members = fund.members.hstack(pl.concat(rows).sort("file_row").drop("file_row"))
    members = members.with_columns(members=pl.col("count") * (pl.col("benefits") > 0), **RESERVES)
    frames = {
        "valuation": (summary := by_payment(members, section)),
        "valuation_members": members,
        "valuation_groups": by_groups(members, section),
        "valuation_closed": projection.frame(paths),
    }
    for policies in fund.new_entrants:
        values = Values(policies, discounts.from_years(section.years), fund.longest_term).add_future(money, heads)
        sums = {name: values.by_year[name] for name in (*MONEY, *COUNTS)}
        paths[policies.payment].append(projection.entering(sums))
    if fund.new_entrants:
        frames["valuation_recruiting"] = projection.frame(paths, section.years)
    if section.scenarios:
        frames["valuation_scenarios"] = _scenarios(fund, valued, summary.select(MONEY).row(0, named=True))
    return Built({table.name: frames[kind].with_columns(curve=pl.lit(curve.name)) for kind, table in tables.items()})


def _build_simulation(fund: Fund, curve: Curve, tables: Mapping[str, Table]) -> Built:
    frames = simulated_frames(fund, fund.earned(curve))
    return Built({table.name: frames[kind].with_columns(curve=pl.lit(curve.name)) for kind, table in tables.items()})


def _unused_columns(fund: Fund) -> list[str]:
    products = [policies.product for policies in fund.all_groups]
    is_used = {
        ("curve",): fund.curves[0].name,
        ("count",): any((policies.rows["count"] != 1).any() for policies in fund.groups),
        ("state",): any(product.lives.moves for product in products),
        ("months_x", "months_y"): any(product.lives.months for product in products),
        ("expenses",): fund.section.expenses,
        OF_COSTS: any(product.plan.costs for product in products),
    }
    return [name for names, used in is_used.items() if not used for name in names]


def valuation_jobs(name: str, fund: Fund, register_hash: str) -> Iterator[Job]:
    section, unused = fund.section, _unused_columns(fund)
    metadata = TableMetadata(date=str(section.date), age_rule=section.age_rule, min_members=section.min_members)
    metadata["interest"] = None if fund.curves[0].name else fund.curves[0].rates[0]
    few = too_few(fund.groups, section.min_members)

    def part(kind: str, rows: int, exact: bool = True) -> Partition:
        # A projection's rate is the one that its reserve and its capital both earn.
        own = metadata | {"interest": None} if section.earned and kind in PROJECTIONS else metadata
        table = declared(kind, name, metadata=own).without(*unused)
        related = {"summary": f"valuation_{name}"} if table.checks else {}
        is_small = few["all"] or ("payment" in table.key and any(few.values()))
        return Partition(replace(table, related=related, personal=table.personal or is_small), rows, exact)

    accounts, years = len(PAYMENTS) + 1, fund.longest_term
    expected = [
        part("valuation", accounts),
        part("valuation_groups", 20 * (len(section.by) + 1), False),
        part("valuation_members", fund.members.height),
        part("valuation_closed", accounts * years, False),
        *[part("valuation_scenarios", len(section.scenarios) + 1)] * bool(section.scenarios),
        *[part("valuation_recruiting", accounts * (section.years + 1))] * bool(section.recruits),
    ]
    builds = [(_build, expected)]
    if simulation := section.simulation:
        metadata = metadata | {"runs": simulation.runs, "seed": simulation.seed}
        spread = part("valuation_spread", years * len(simulation.percentiles), False)
        builds.append((_build_simulation, [spread, part("valuation_shortfall", years, False)]))
    cache_key = ["valuation", section.model_dump(mode="json"), [p.cache_key for p in fund.all_groups], register_hash]
    for build, partitions in builds:
        for curve in fund.curves:
            rates = [one and (one.name, one.kind, one.rates) for one in (curve, *fund.scenarios.values())]
            tables = {partition.table.kind: partition.table for partition in partitions}
            yield Job(tuple(partitions), partial(build, fund, curve, tables), [*cache_key, rates])
