"""Cuts a grid into files, so that memory does not grow with it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import TypeVar

from .grid_axes import GridAxes

T = TypeVar("T")
FILE_ROWS = 250_000
# From this size on each rate has a file of its own, which survives when other rates are added.
OWN_FILE_ROWS = 10_000


@dataclass(frozen=True)
class GridChunk:
    grid_axes: GridAxes
    ages_x: list[int]
    rows: int


def batches(values: tuple[T, ...], size: int) -> list[tuple[T, ...]]:
    return [values[start : start + size] for start in range(0, len(values), size)]


def rate_batches(rates: tuple[float, ...], work_for_one: int) -> list[tuple[float, ...]]:
    return batches(rates, 1 if work_for_one >= OWN_FILE_ROWS else FILE_ROWS // work_for_one)


def grid_chunks(grid_axes: GridAxes, rows_by_age_x: Mapping[int, int], track_years: int) -> Iterator[GridChunk]:
    """In key order: a later axis is cut only where one value of the earlier ones is too large.

    `track_years` is the length of one rate's sums, which take memory however few the rows are.
    """
    mode_rows = sum(rows_by_age_x.values())
    frequency_rows = mode_rows * len(grid_axes.timings)
    for rates, frequencies, timings, ages in product(
        rate_batches(grid_axes.rates, max(frequency_rows * len(grid_axes.frequencies), track_years)),
        batches(grid_axes.frequencies, max(1, FILE_ROWS // frequency_rows)),
        batches(grid_axes.timings, max(1, FILE_ROWS // mode_rows)),
        _age_batches(rows_by_age_x),
    ):
        chunk = replace(grid_axes, rates=rates, frequencies=frequencies, timings=timings)
        yield GridChunk(chunk, ages, len(chunk) * sum(rows_by_age_x[age] for age in ages))


def _age_batches(rows_by_age: Mapping[int, int]) -> list[list[int]]:
    found: list[list[int]] = [[]]
    rows = 0
    for age, more in rows_by_age.items():
        if rows and rows + more > FILE_ROWS:
            found.append([])
            rows = 0
        found[-1].append(age)
        rows += more
    return found
