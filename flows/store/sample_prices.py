"""What a member paid and pays at some ages, for a release's list of changes."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from tarifwerk.config.dictionary import MODE_KEYS
from tarifwerk.config.metadata import TableChanges, TableMetadata, has_entry_payment, metadata_at, own_frequency
from tarifwerk.transforms.quality.differences import Change
from tarifwerk.transforms.tariffs.scaling import paid_column

from .release import Release
from .table_files import read_parquet

SAMPLE_AGES = 8


def _rows_by_age(release: Release, table: str, others: Mapping[str, Any]) -> dict[int, dict[str, Any]]:
    holding = (one for one in release.partitions[table] if all(others[name] in one.axes[name] for name in others))
    frames = (read_parquet(release.intact(one.files["parquet"])) for one in holding)
    same = [pl.col(name) == value for name, value in others.items()]
    return {row["age_x"]: row for frame in frames for row in frame.filter(same).iter_rows(named=True)}


def _comparable_prices(old: TableMetadata, new: TableMetadata, frequencies: Sequence[int]) -> list[str]:
    """An instalment says nothing against one for another period, nor without the entry payment beside it."""
    if not (old["contributions"] and new["contributions"]):
        return ["single_premium"]
    periods = {
        own_frequency(one, "charged_instalment") or usual for one, usual in zip((old, new), frequencies, strict=True)
    }
    has_entry = has_entry_payment(old) or has_entry_payment(new)
    return ["instalment" if len(periods) == 1 else "annual_contribution", *["entry_payment"] * has_entry]


def _first_key(release: Release, table: str) -> dict[str, Any]:
    file = next(one.files["parquet"] for one in release.partitions[table] if one.rows)
    return read_parquet(release.intact(file), list(release.tables[table].key)).row(0, named=True)


def add_sample_prices(entry: TableChanges, old: Release, new: Release) -> None:
    """They lie where a figure moved most. Where the old tariff had one other rate or mode, that is compared."""
    table = entry["table"]
    key = entry["largest"][0]["key"] if entry["largest"] else _first_key(new, table)
    others, before = {name: value for name, value in key.items() if name != "age_x"}, dict[str, Any]()
    for name in (name for name in old.tables[table].key if name != "age_x"):
        known = old.axis(table, name)
        if key.get(name) not in known and (known[1:] or name not in (*MODE_KEYS, "curve")):
            return
        before[name] = key[name] if key.get(name) in known else known[0]
    was, now = _rows_by_age(old, table, before), _rows_by_age(new, table, others)
    if not (ages := sorted(was.keys() & now.keys())):
        return
    step = next((step for step in (1, 2, 5, 10) if len(ages) <= step * SAMPLE_AGES), 20)
    terms = metadata_at(old.tables[table].metadata, before), metadata_at(new.tables[table].metadata, others)
    entry["old_modes"] = {name: value for name, value in before.items() if value != key.get(name)}
    entry["prices"] = [
        Change(0, {**key, "age_x": age}, column, was[age][paid_column(was[age], price)], now[age][column]).as_json()
        for price in _comparable_prices(*terms, (before["frequency"], key["frequency"]))
        for column in [paid_column(new.tables[table].column_names, price)]
        for age in ages
        if age % step == 0 or age in (ages[0], ages[-1])
    ]
