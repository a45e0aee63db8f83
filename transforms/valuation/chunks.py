"""Cuts a grid into files, so that memory does not grow with it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, TypeVar

import polars as pl

from .grid_axes import GridAxes

T = TypeVar("T")
FILE_ROWS = 250_000
# From this size on each rate has a file of its own, which survives when other rates are added.
OWN_FILE_ROWS = 10_000


@dataclass(frozen=True, eq=False)
class GridChunk:
    grid_axes: GridAxes
    cells: pl.DataFrame
    axes: dict[str, list[Any]]  # the values that each key column takes
    rows: int


def batches(values: Sequence[T], size: int) -> list[tuple[T, ...]]:
    return [tuple(values[start : start + size]) for start in range(0, len(values), size)]


def rate_batches(rates: Sequence[T], work_for_one: int) -> list[tuple[T, ...]]:
    return batches(rates, 1 if work_for_one >= OWN_FILE_ROWS else FILE_ROWS // work_for_one)


def grid_chunks(
    grid_axes: GridAxes, cells: pl.DataFrame, key: Sequence[str], track_years: int, own_files: bool = True
) -> Iterator[GridChunk]:
    """In key order: a later axis is cut only where one value of the earlier ones is too large.

    `cells` is sorted by `key`, and a cell stands for one row unless it gives its `rows`. `track_years` is the length
    of one rate's commutation sums, which take memory however few the rows are. Without `own_files` rates stay together.
    """
    parts = list(cell_chunks(grid_axes, cells, key))
    mode_rows = sum(part.rows for part in parts)
    frequency_rows = mode_rows * len(grid_axes.timings)
    work = max(frequency_rows * len(grid_axes.frequencies), track_years)
    rates: Sequence[Any] = grid_axes.curves or grid_axes.rates
    for some_rates, frequencies, timings, part in product(
        rate_batches(rates, work) if own_files else batches(rates, _fitting(work)),
        batches(grid_axes.frequencies, _fitting(frequency_rows)),
        batches(grid_axes.timings, _fitting(mode_rows)),
        parts,
    ):
        own = replace(grid_axes, frequencies=frequencies, timings=timings)
        own = replace(own, curves=some_rates) if own.curves else replace(own, rates=some_rates)
        yield GridChunk(own, part.cells, own.by_column | part.axes, len(own) * part.rows)


def _fitting(rows: int) -> int:
    return max(1, FILE_ROWS // rows)


def cell_chunks(grid_axes: GridAxes, cells: pl.DataFrame, key: Sequence[str]) -> Iterator[GridChunk]:
    """For a table that is the same at every rate and in every mode."""
    rows = pl.col("rows") if "rows" in cells.columns else pl.lit(1)
    for part in _cut(cells.with_columns(rows=rows.cast(pl.Int64)), key):
        axes = {name: part[name].unique().sort().to_list() for name in key}
        yield GridChunk(grid_axes, part, axes, int(part["rows"].sum()))


def _cut(cells: pl.DataFrame, key: Sequence[str]) -> Iterator[pl.DataFrame]:
    if not key or cells["rows"].sum() <= FILE_ROWS:
        yield cells
        return
    first = count = rows = 0
    for _, more, more_rows in cells.group_by(key[0], maintain_order=True).agg(pl.len(), pl.sum("rows")).iter_rows():
        if rows and rows + more_rows > FILE_ROWS:
            yield from _cut(cells.slice(first, count), key[1:])
            first, count, rows = first + count, 0, 0
        count, rows = count + more, rows + more_rows
    yield from _cut(cells.slice(first, count), key[1:])
