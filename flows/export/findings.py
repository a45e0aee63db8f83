"""What a release's valuations found, in a few lines. They reach logs and Prefect, so they hold large sums alone."""

from collections.abc import Iterator
from typing import Any

from tarifwerk.config.metadata import BASE_SCENARIO, POOLED_GROUP

from ..store.release import Release


def _rows(release: Release, table: str) -> list[dict[str, Any]]:
    from ..store.table_files import read_parquet

    return [row for path in release.parquet(table) for row in read_parquet(path).iter_rows(named=True)]


def _funding(row: dict[str, Any]) -> str:
    return "" if row["funding_ratio"] is None else f", funding ratio {100 * row['funding_ratio']:,.1f} %"


def _of_fund(release: Release, name: str, total: dict[str, Any]) -> Iterator[str]:
    gross = f" (gross {total['gross_reserve']:,.2f})" if "gross_reserve" in total else ""
    assets = "no assets given" if total["assets"] is None else f"assets {total['assets']:,.2f}"
    members = f"{total['members']:,} member{'s' * (total['members'] != 1)}"
    yield f"{members}, reserve {total['reserve']:,.2f}{gross}, {assets}{_funding(total)}"
    scenarios = release.tables.get(f"valuation_scenarios_{name}")
    for row in _rows(release, scenarios.name) if scenarios and scenarios.kind == "valuation_scenarios" else ():
        if row["scenario"] != BASE_SCENARIO and row.get("curve") == total.get("curve"):
            share = f" ({100 * row['change'] / total['reserve']:+,.1f} %)" if total["reserve"] > 0.005 else ""
            yield f"  {row['scenario']}: reserve {row['change']:+,.2f}{share}{_funding(row)}"


def findings(release: Release) -> Iterator[str]:
    for table in (table for table in release.tables.values() if table.kind == "experience_deaths" and table.personal):
        least = table.metadata["min_members"]
        yield f"{table.name} is not given out: a band of age has fewer lives than min_members = {least}."
    for table in (table for table in release.tables.values() if table.kind == "valuation"):
        name, least = table.name.removeprefix("valuation_"), table.metadata.get("min_members", 1)
        totals = [row for row in _rows(release, table.name) if row["payment"] == "all"]
        too_few = f"fewer members than min_members = {least}"
        groups = release.tables.get(f"valuation_groups_{name}")
        if groups and groups.personal:
            yield f"valuations.{name}: the fund has {too_few}, so its sums are not given out. They are in {table.name}."
            continue
        for total in totals:
            curve = f" on the curve {total['curve']}" if "curve" in total else ""
            yield f"valuations.{name} at {table.metadata['date']}{curve}: " + "\n".join(_of_fund(release, name, total))
        if table.personal:
            yield f"  One way of paying has {too_few}, so the tables that show it are not given out."
        if groups and any(row.get("group") == POOLED_GROUP for row in _rows(release, groups.name)):
            yield f"  {groups.name} pools the groups with {too_few}."
