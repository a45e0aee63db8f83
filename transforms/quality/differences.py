"""What changed between two versions of a table, found file by file so that memory stays flat."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import polars as pl

from tarifwerk.config.dictionary import Table
from tarifwerk.config.metadata import CellChange, TableChanges

LARGEST = 5
NUMBERS = {"integer", "number"}
# A price of 0 comes out of the sums as anything up to about this.
NOISE = 1e-9

Bounds = Mapping[str, tuple[Any, Any]]


@dataclass(frozen=True, eq=False)
class Piece:
    """One file of a table, read when it is needed."""

    rows: int
    axes: Mapping[str, list[Any]]
    read: Callable[[], pl.DataFrame]

    def bounds(self, key: Sequence[str]) -> Bounds:
        """The lowest and highest value of key columns. Files whose bounds miss each other share no row."""
        if self.axes:
            return {name: (min(values), max(values)) for name, values in self.axes.items()}
        return {cells.name: (cells.min(), cells.max()) for cells in self.read()[list(key)] if not cells.has_nulls()}


@dataclass(frozen=True)
class Tolerance:
    """A value has changed if it moved by more than `share` of the old one, or of `floor` if that is more."""

    share: float = 0.0
    floor: float = NOISE


@dataclass(frozen=True)
class Change:
    size: float  # as Tolerance measures it; infinite for text and for empty cells
    key: dict[str, Any]
    column: str
    old: Any
    new: Any

    def as_json(self) -> CellChange:
        both_numbers = all(type(value) in (int, float) for value in (self.old, self.new))
        return {
            "key": {name: _plain(value) for name, value in self.key.items()},
            "column": self.column,
            "old": _plain(self.old),
            "new": _plain(self.new),
            "relative": _plain((self.new - self.old) / abs(self.old)) if both_numbers and self.old else None,
        }


@dataclass
class Difference:
    table: str
    added: int = 0
    removed: int = 0
    changed: int = 0
    columns_added: list[str] = field(default_factory=list)
    columns_removed: list[str] = field(default_factory=list)
    largest: list[Change] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.added or self.removed or self.changed or self.columns_added or self.columns_removed)

    def as_json(self) -> TableChanges:
        return cast(TableChanges, vars(self) | {"largest": [change.as_json() for change in self.largest]})


def _plain(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)


def _typed_names(table: Table) -> list[tuple[str, str]]:
    """Whole numbers and decimals can be compared, except as keys."""
    return [(c.name, "number" if c.type in NUMBERS and c.name not in table.key else c.type) for c in table.columns]


def _rows(pieces: Sequence[Piece]) -> int:
    return sum(piece.rows for piece in pieces)


def difference(
    old: Table,
    new: Table,
    old_pieces: Sequence[Piece],
    new_pieces: Sequence[Piece],
    tolerance: Tolerance,
    each: Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]] = map,
) -> Difference:
    """Files that both versions share may be left out. `each` can map over pairs of files side by side."""
    before, after = _typed_names(old), _typed_names(new)
    shared = [name for name, kind in after if (name, kind) in before]
    found = Difference(
        new.name,
        columns_added=[name for name, _ in after if name not in shared],
        columns_removed=[name for name, _ in before if name not in shared],
    )
    old_pieces, new_pieces = ([piece for piece in pieces if piece.rows] for pieces in (old_pieces, new_pieces))
    key, matched = list(new.key), 0
    values = [name for name in shared if name not in key]
    pairs = []
    if old_pieces and new_pieces and shared and set(old.key) == set(key) <= set(shared):
        if key:
            pairs = [(a, b, 0) for a, b in _overlapping(old_pieces, new_pieces, key)]
        elif [piece.rows for piece in old_pieces] == [piece.rows for piece in new_pieces]:
            # Without a key, a row is known by its place.
            pairs = [(a, new_pieces[n], _rows(new_pieces[:n])) for n, a in enumerate(old_pieces)]
        else:
            matched = _rows_in_both(old_pieces, new_pieces, shared)

    def compare(pair: tuple[Piece, Piece, int]) -> tuple[int, int, list[Change]]:
        return _compare(pair[0].read(), pair[1].read(), pair[2], key, values, tolerance)

    for rows, changed, largest in each(compare, pairs):
        matched += rows
        found.changed += changed
        if not (old.personal or new.personal):
            found.largest = sorted([*found.largest, *largest], key=lambda change: -change.size)[:LARGEST]
    found.added, found.removed = _rows(new_pieces) - matched, _rows(old_pieces) - matched
    return found


def _overlapping(old: Sequence[Piece], new: Sequence[Piece], key: Sequence[str]) -> list[tuple[Piece, Piece]]:
    if len(old) == len(new) == 1:
        return [(old[0], new[0])]
    earlier = [(piece, piece.bounds(key)) for piece in old]
    pairs = []
    for piece in new:
        near = earlier
        for name, (low, high) in piece.bounds(key).items():
            near = [(a, own) for a, own in near if name not in own or (own[name][0] <= high and low <= own[name][1])]
        pairs += [(a, piece) for a, _ in near]
    return pairs


def _rows_in_both(old: Sequence[Piece], new: Sequence[Piece], columns: list[str]) -> int:
    """Only a hash of each row is kept."""
    before, after = (
        pl.concat(piece.read()[columns].hash_rows().alias("row") for piece in pieces).value_counts()
        for pieces in (old, new)
    )
    return int(before.join(after, on="row").select(pl.min_horizontal("count", "count_right").sum()).item())


def _aligned(old: pl.DataFrame, new: pl.DataFrame, key: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows that both have, in the same order."""
    if not key or old[key].equals(new[key]):
        return old, new
    # Users name the columns of derived tables, so the join uses names of its own.
    own = {name: f"key {number}" for number, name in enumerate(key)}
    before, after = (
        frame[key].rename(own).with_row_index(side) for frame, side in ((old, "old row"), (new, "new row"))
    )
    both = after.join(before, on=list(own.values()), nulls_equal=True, maintain_order="left")
    return old[both["old row"]], new[both["new row"]]


def _sizes(old: pl.Series, new: pl.Series, floor: float) -> pl.Series:
    if not old.dtype.is_numeric():
        return pl.select(pl.when(old.ne_missing(new)).then(math.inf).otherwise(0.0)).to_series()
    old, new = old.cast(pl.Float64), new.cast(pl.Float64)
    sizes = (new - old).abs() / old.abs().clip(floor)
    if sizes.has_nulls() or not sizes.is_finite().all():
        unknown = sizes.fill_nan(math.inf).fill_null(math.inf)
        return pl.select(pl.when(old.ne_missing(new)).then(unknown).otherwise(0.0)).to_series()
    return sizes


def _compare(
    old: pl.DataFrame, new: pl.DataFrame, rows_before: int, key: list[str], values: list[str], tolerance: Tolerance
) -> tuple[int, int, list[Change]]:
    """How many rows both files have, how many of those changed, and each column's largest changes."""
    old, new = _aligned(old, new, key)
    changed = pl.repeat(False, new.height, eager=True)
    largest = []
    for column in values if new.height else ():
        sizes = _sizes(old[column], new[column], tolerance.floor)
        moved = sizes > tolerance.share
        if moved.any():
            changed |= moved
            rows = (moved & (sizes >= sizes.top_k(LARGEST).min())).arg_true()
            # Of equal changes the first are kept.
            for row in pl.DataFrame({"row": rows, "size": sizes[rows]}).sort(-pl.col("size"), "row")["row"][:LARGEST]:
                place = {name: new[name][row] for name in key} or {"row": rows_before + row + 1}
                largest.append(Change(sizes[row], place, column, old[column][row], new[column][row]))
    return new.height, int(changed.sum()), largest
