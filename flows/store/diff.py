"""What changed between two releases, as data and in words, and the guard that rests on it."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import polars as pl

from tarifwerk.config.errors import HeldBack
from tarifwerk.config.metadata import ROW_COUNTS, CellChange, Changes, TableChanges
from tarifwerk.config.rates import percent
from tarifwerk.transforms.quality.differences import NOISE, Difference, Piece, Tolerance, difference

from ..runtime.executor import in_threads
from ..runtime.terminal import columns
from .input_changes import input_changes
from .manifest import StoredFile
from .release import Release
from .sample_prices import add_sample_prices
from .table_files import read_parquet

# The kinds of table that hold prices.
GUARDED = ("tariff", "single_life", "two_lives")


def _read(release: Release, file: StoredFile) -> pl.DataFrame:
    return read_parquet(release.intact(file))


def _pieces(release: Release, other: Release, table: str) -> list[Piece]:
    """The files that the other release lacks. Where rows are known by their place, all or none."""
    hashes, theirs = (
        [partition.files["parquet"].sha256 for partition in one.partitions[table]] for one in (release, other)
    )
    key = release.tables[table].key
    shared = set(theirs) if hashes == theirs or (key and key == other.tables[table].key) else set()
    return [
        Piece(partition.rows, partition.axes, partial(_read, release, partition.files["parquet"]))
        for partition in release.partitions[table]
        if partition.files["parquet"].sha256 not in shared
    ]


def table_differences(old: Release, new: Release, tolerance: Tolerance) -> Iterator[Difference]:
    """For each table that differs. Files with equal hashes are not read."""
    for name, table in (new.tables | old.tables).items():
        if table.personal and (old.withholds_personal_tables or new.withholds_personal_tables):
            continue
        if name not in old.tables:
            yield Difference(name, added=new.rows(name), columns_added=new.tables[name].column_names)
        elif name not in new.tables:
            yield Difference(name, removed=old.rows(name), columns_removed=old.tables[name].column_names)
        else:
            pieces = _pieces(old, new, name), _pieces(new, old, name)
            if found := difference(old.tables[name], new.tables[name], *pieces, tolerance, in_threads):
                yield found


def changes_between(old: Release, new: Release, tolerance: float = 0.0) -> Changes:
    for release in (old, new):
        if book := release.book_file:
            release.intact(book)
    tables = [found.as_json() for found in table_differences(old, new, Tolerance(tolerance))]
    for entry in tables:
        if all(entry["table"] in (f"tariff_{plan}" for plan in one.plans) for one in (old, new)):
            add_sample_prices(entry, old, new)
    return {"against": old.version, "inputs": input_changes(old, new), "tables": tables}


def no_comparison(against: str) -> Changes:
    """Publishing again is the cure for a damaged release, so that must not stop it."""
    return {
        "against": against,
        "inputs": [f"{against} was damaged, so nothing was compared."],
        "tables": [],
        "failed": True,
    }


def hold_back(changes: Changes, staged: Release, max_change: float) -> None:
    """Raises HeldBack if a price moved by more than `max_change`, or if that is not known."""
    cure = "If this is meant, publish again with --accept."
    if changes.get("failed"):
        raise HeldBack(f"nothing was released: [guard] cannot compare with the damaged {changes['against']}. {cure}")
    why = "".join(f"  {sentence}\n" for sentence in changes["inputs"])
    prices = [
        entry
        for entry in changes["tables"]
        if entry["table"] in staged.tables and staged.tables[entry["table"]].kind in GUARDED
    ]
    for entry in prices:
        table = staged.tables[entry["table"]]
        has_other_rows = entry["removed"] and entry["added"] == staged.rows(table.name)
        if has_other_rows or entry["columns_removed"] or 0 < len(entry["columns_added"]) < len(table.columns):
            raise HeldBack(
                f"nothing was released: [guard] cannot compare {table.name} with {changes['against']}, since it has "
                f"{'no row in common' if has_other_rows else 'other columns'}.\n{why}{cure}"
            )
    beyond: list[TableChanges] = [
        entry | {"largest": largest[:1]}
        for entry in prices
        if (largest := [change for change in entry["largest"] if _is_beyond(change, max_change)])
    ]
    if beyond:
        raise HeldBack(
            f"nothing was released: against {changes['against']}, prices moved by more than the "
            f"{percent(max_change)} of [guard] max_change.\n{why}{largest_changes(beyond)}\n{cure}"
        )


def _is_beyond(change: CellChange, share: float) -> bool:
    old, new = change["old"], change["new"]
    # 100 to 105 is 5 %, however the doubles round.
    return old is None or new is None or abs(new - old) > (share + 1e-12) * max(abs(old), NOISE)


def _cell(value: Any) -> Any:
    return f"{value:.12g}" if isinstance(value, float) else value


def largest_changes(tables: Iterable[TableChanges]) -> str:
    rows = [
        (
            entry["table"],
            change["column"],
            _cell(change["old"]),
            _cell(change["new"]),
            "" if change["relative"] is None else f"{change['relative'] * 100:+.4g} %",
            " ".join(f"{name}={value}" for name, value in change["key"].items()),
        )
        for entry in tables
        for change in entry["largest"]
    ]
    return columns(("table", "column", "old", "new", "change", "at"), rows, right=(2, 3, 4))


def largest_moves(changes: Changes, release: Release, most: int) -> str:
    """A line for each table's largest, with the prices first. Empty if no value moved."""

    def rank(entry: TableChanges) -> int:
        kind = release.tables[entry["table"]].kind
        return GUARDED.index(kind) if kind in GUARDED else len(GUARDED)

    moved = sorted((entry for entry in changes["tables"] if entry["largest"]), key=rank)[:most]
    return largest_changes(entry | {"largest": entry["largest"][:1]} for entry in moved) if moved else ""


def in_words(changes: Changes) -> str:
    tables = changes["tables"]
    blocks = ["\n".join(changes["inputs"]) or "The inputs are the same."]
    counts = [(entry["table"], *(f"{entry[how]:,}" for how in ROW_COUNTS)) for entry in tables]
    blocks.append(
        columns(("table", "rows added", "removed", "changed"), counts, right=(1, 2, 3))
        if tables
        else "No table differs."
    )
    if new_columns := [
        f"{entry['table']}: columns {how}: {', '.join(names)}"
        for entry in tables
        for how, names in (("added", entry["columns_added"]), ("removed", entry["columns_removed"]))
        if names
    ]:
        blocks.append("\n".join(new_columns))
    if any(entry["largest"] for entry in tables):
        blocks.append(f"Largest changes:\n{largest_changes(tables)}")
    return "\n\n".join(blocks)
