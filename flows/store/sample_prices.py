"""What a member paid and pays at some ages, for a release's list of changes."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from tarifwerk.config.dictionary import MODE_KEYS
from tarifwerk.config.metadata import TableChanges
from tarifwerk.transforms.quality.differences import Change
from tarifwerk.transforms.tariffs.scaling import price_column

from .release import Release
from .table_files import read_parquet

SAMPLE_AGES = 8


def _prices_by_age(release: Release, table: str, others: Mapping[str, Any]) -> dict[int, float]:
    holding = (one for one in release.partitions[table] if all(others[name] in one.axes[name] for name in others))
    frames = (read_parquet(release.intact(one.files["parquet"])) for one in holding)
    same, column = [pl.col(name) == value for name, value in others.items()], price_column(release.tables[table])
    return {age: price for frame in frames for age, price in frame.filter(same).select("age_x", column).iter_rows()}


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
    columns = [price_column(one.tables[table]) for one in (old, new)]
    if columns[0].endswith("instalment") != columns[1].endswith("instalment"):
        return
    was, now = _prices_by_age(old, table, before), _prices_by_age(new, table, others)
    ages = sorted(was.keys() & now.keys())
    step = next((step for step in (1, 2, 5, 10) if len(ages) <= step * SAMPLE_AGES), 20)
    shown = (age for age in ages if age % step == 0 or age in (ages[0], ages[-1]))
    entry["prices"] = [Change(0, {**key, "age_x": age}, columns[1], was[age], now[age]).as_json() for age in shown]
    entry["old_modes"] = {name: value for name, value in before.items() if value != key.get(name)}
