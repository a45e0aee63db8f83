"""How the viewer lays out a table, and the slices in which the table reaches the browser."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import product
from typing import Any

import polars as pl

from tarifwerk.config.dictionary import MODE_KEYS, Table
from tarifwerk.config.metadata import each_variant, own_frequency
from tarifwerk.transforms.tariffs.scaling import price_column

from ..export import columns
from ..export.display import Display
from ..export.sheets import column_format
from .public_release import PublicRelease
from .selection import Selection

USUAL_SLICE_ROWS = 15_000
MOST_SLICE_ROWS = 50_000  # more than every pair of ages
MOST_SLICES = 100_000
SHORT_LIST = 60
COUPLE = ("age_x", "age_y")
PRICES = ("tariff", "working")


@dataclass(frozen=True)
class TableLayout:
    down: tuple[str, ...]  # the key columns down the side
    across: tuple[str, ...]  # those across the top; with none, the value columns stand there
    plots: tuple[dict[str, Any], ...] = ()  # without "y", of the column that the reader chooses


def _declared_layout(table: Table) -> TableLayout | None:
    if not (chart := table.chart) or chart["x"] not in table.key:
        return None
    ys = [y for y in chart["y"] if y in table.column_names]
    # Several columns for each of several series would be a tangle, so such series get a selector.
    # A couple's ages always make a matrix.
    series = tuple(name for name in chart.get("series", ()) if name in table.key and (len(ys) == 1 or name == "age_y"))
    return TableLayout((chart["x"],), series, ({"x": chart["x"], "y": ys[:1] if series else ys},))


def layout_of(table: Table, rows: int) -> TableLayout:
    if declared := _declared_layout(table):
        return declared
    key, types = table.key, {column.name: column.type for column in table.columns}
    if table.kind in ("reserves", "cash_flows", "states"):
        across = [name for name in key if name == "state" or (name == "alive" and "age_y" in key)]
        return TableLayout(("year",), tuple(across), ({"x": "year"},))
    if (key[-2:] == COUPLE or ("age_y" in key and table.kind in PRICES)) and table.values:
        return TableLayout(COUPLE[:1], COUPLE[1:])
    if key[-1:] == ("months_x",) and table.kind in PRICES:
        return TableLayout(("age_x",), ("months_x",))
    if table.kind in ("life_table", "survival_paths"):
        return TableLayout(("age",), (), ({"x": "age", "y": ["lx"]}, {"x": "age", "y": ["qx"], "log": True}))
    is_curve = bool(key) and types[key[-1]] in ("integer", "number") and any(c.type == "number" for c in table.values)
    if is_curve and (rows > SHORT_LIST or table.kind != "derived"):
        return TableLayout(key[-1:], (), ({"x": key[-1]},))
    listed = tuple(name for name in key[:-1] if name not in MODE_KEYS and rows <= SHORT_LIST)
    return TableLayout((*listed, *key[-1:]), ())


def _by_place(frame: pl.DataFrame) -> pl.DataFrame:
    """polars reads some of the names that a book can give a column as patterns."""
    return pl.DataFrame([cells.alias(str(place)) for place, cells in enumerate(frame)])


@dataclass(frozen=True, eq=False)
class View:
    """A slice fixes the first selectors. The browser picks by the other selectors within it."""

    public: PublicRelease
    table: Table

    @cached_property
    def rows(self) -> int:
        return self.public.release.rows(self.table.name)

    @cached_property
    def layout(self) -> TableLayout:
        return layout_of(self.table, self.rows)

    @cached_property
    def selectors(self) -> tuple[str, ...]:
        return tuple(name for name in self.table.key if name not in (*self.layout.down, *self.layout.across))

    @cached_property
    def slices(self) -> list[tuple[Any, ...]]:
        """The values that each slice fixes, in key order."""
        found: list[tuple[Any, ...]] = [()]
        for count in range(1, len(self.selectors) + 1):
            if self.rows <= USUAL_SLICE_ROWS * len(found):
                break
            if len(finer := self._combinations(self.selectors[:count])) > MOST_SLICES:
                break
            found = finer
        return found

    def _combinations(self, names: tuple[str, ...]) -> list[tuple[Any, ...]]:
        """Stops soon after MOST_SLICES."""
        partitions = [partition for partition in self.public.release.partitions[self.table.name] if partition.rows]
        if all(name in partition.axes for partition in partitions for name in names):
            rows = (row for partition in partitions for row in product(*(partition.axes[name] for name in names)))
        else:
            frames = replace(Selection.whole(self.public, self.table), columns=names).frames()
            rows = (row for frame in frames for row in _by_place(frame).unique(maintain_order=True).iter_rows())
        found: dict[tuple[Any, ...], None] = {}
        for row in rows:
            found[row] = None
            if len(found) > MOST_SLICES:
                break
        return list(found)

    def by_likely_use(self) -> Iterator[int]:
        """The slices' numbers: whole percents first, and every rate of one mode before the next mode."""

        def rank(number: int) -> tuple[int, list[str]]:
            fixed = self.slices[number]
            rate = dict(zip(self.selectors, fixed, strict=False)).get("interest")
            places = -int(Decimal(repr(rate)).as_tuple().exponent) if isinstance(rate, float) else 0
            return max(2, places), [f"{value:09}" if type(value) is int else str(value) for value in reversed(fixed)]

        return iter(sorted(range(len(self.slices)), key=rank))

    def script(self, number: int) -> bytes:
        """A script, not JSON, since a page opened from a folder may load nothing else."""
        fixed = dict(zip(self.selectors, self.slices[number], strict=False))
        names = tuple(name for name in self.table.column_names if name not in fixed)
        frame = replace(Selection.whole(self.public, self.table).where(fixed), columns=names).head(MOST_SLICE_ROWS + 1)
        lists = pl.DataFrame([cells.implode() for cells in _by_place(frame.head(MOST_SLICE_ROWS))]).write_ndjson()
        is_cut = json.dumps(frame.height > MOST_SLICE_ROWS)
        return f"tarifwerk.receive({json.dumps(names)}, {lists.strip()}, {is_cut});\n".encode()

    def _index(self, numbers: list[int] | None) -> dict[str, Any]:
        """`numbers` are the slices on offer, if not all are."""
        slices = [
            [number, *(v if isinstance(v, int | float | None) else str(v) for v in self.slices[number])]
            for number in (range(len(self.slices)) if numbers is None else sorted(numbers))
        ]
        index = {"key": self.table.key, "selectors": self.selectors, "slices": slices}
        if self.table.kind != "tariff":
            return index
        display, table = Display.of(self.public.release), self.table
        periods = [
            [key, own_frequency(own, "instalment"), own_frequency(own, "charged_instalment")]
            for key, own in each_variant(table.metadata)
        ]
        return index | {
            "periods": periods,
            "labels": {c.name: columns.heading(display, table, c) for c in table.values},
        }

    def index_script(self, numbers: list[int] | None = None) -> bytes:
        """By which the page of another version finds the slice to compare with."""
        return f"tarifwerk.receive({json.dumps(self._index(numbers))});\n".encode()

    def description(self, numbers: list[int] | None) -> dict[str, Any]:
        """What the viewer needs."""
        table, display = self.table, Display.of(self.public.release)
        return {
            "table": table.name,
            "columns": [
                {
                    "name": column.name,
                    "label": columns.heading(display, table, column),
                    "type": column.type,
                    "meaning": column.title or columns.meaning(display, column),
                    "excel": column_format(display, table, column),
                    **asdict(columns.style(display, table, column)),
                }
                for column in table.columns
            ],
            "heat": self.layout.across == COUPLE[1:],
            "values": [column.name for column in columns.shown_values(table)],
            "price": price_column(table) if table.kind == "tariff" else None,
            **vars(self.layout),
            **self._index(numbers),
        }
