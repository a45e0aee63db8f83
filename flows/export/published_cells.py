"""Looks up one cell of a release's tariff, with its working and its reserves."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import duckdb

from tarifwerk.config.errors import BadInput
from tarifwerk.config.metadata import MortalityRecord, TableMetadata
from tarifwerk.sql import identifier

from ..store.catalog import offline_connection, parquet_scan
from ..store.manifest import StoredPartition
from ..store.release import Release

Row = Mapping[str, Any]


class Cell(NamedTuple):
    row: Row  # of the tariff and its working
    tariff: TableMetadata
    working: TableMetadata
    mortality: Mapping[str, MortalityRecord]


def published_cell(release: Release, plan: str, key: Row) -> Cell:
    tariff, working = f"tariff_{plan}", f"working_{plan}"
    if not (prices := _rows(release, tariff, key)):
        raise _left_out(release, tariff, key)
    row = prices[0] | _rows(release, working, key)[0]
    return Cell(row, release.tables[tariff].metadata, release.tables[working].metadata, release.manifest.mortality)


def published_reserves(release: Release, plan: str, key: Row) -> list[dict[str, Any]]:
    """Empty where the plan has no such table."""
    return _rows(release, name, key) if (name := f"reserves_{plan}") in release.tables else []


def _holding(release: Release, table: str, key: Row) -> list[StoredPartition]:
    return [one for one in release.partitions[table] if all(key[name] in one.axes[name] for name in key)]


def _select(release: Release, table: str, columns: str, key: Row) -> list[tuple[Any, ...]]:
    """Opens only the files that can hold such rows."""
    if not (files := [release.intact(partition.files["parquet"]) for partition in _holding(release, table, key)]):
        return []
    condition = " and ".join(f"{identifier(name)} = ?" for name in key)
    with offline_connection() as connection:
        try:
            query = f"select {columns} from {parquet_scan(files)} where {condition}"
            return connection.execute(query, [*key.values()]).fetchall()
        except duckdb.Error as error:
            raise BadInput(f"{release.location}: {table} cannot be read. Run `tarifwerk verify`.\n{error}") from None


def _rows(release: Release, table: str, key: Row) -> list[dict[str, Any]]:
    names = release.tables[table].column_names
    return [dict(zip(names, row, strict=True)) for row in _select(release, table, "*", key)]


def _left_out(release: Release, table: str, key: Row) -> BadInput:
    others = {name: value for name, value in key.items() if name != "age_x"}
    ((first, last),) = _select(release, table, "min(age_x), max(age_x)", others) or [(None, None)]
    reasons = [reason for partition in _holding(release, table, key) for reason in partition.left_out]
    reasons = reasons or ["the values of its axes give other ages or rates"]
    priced = "" if first is None else f" It prices age_x {first} to {last} there."
    return BadInput(f"{table} leaves out this cell: {', or '.join(reasons)}.{priced}")
