"""Feeds tables, staged, published or in memory, to the SQL checks."""

import random
from collections.abc import Callable, Container, Mapping, Sequence
from functools import cache, lru_cache, partial
from typing import NamedTuple, Self

import polars as pl

from tarifwerk.config.dictionary import MODE_KEYS, Table
from tarifwerk.transforms.quality.checks import SPOT_CHECKS, Axes, CheckedRows, Failure, checks_of

from ..store.manifest import StoredPartition
from ..store.release import Release
from ..store.table_files import read_parquet

SPOT_CELLS = 12
# Planning a query takes as long as running it over 100,000 rows, so small files are checked together.
BATCH_ROWS = 720_000


class Batch(NamedTuple):
    """Partitions of a table that are checked in one go. A sample takes some cells from all of them."""

    table: str
    numbers: list[int]
    is_sample: bool = False


def _differ_in_interest_alone(one: StoredPartition, other: StoredPartition) -> bool:
    return "interest" in one.axes and {**one.axes, "interest": None} == {**other.axes, "interest": None}


class Checker:
    def __init__(
        self,
        tables: Mapping[str, Table],
        partitions: Callable[[str], Sequence[StoredPartition]],
        read: Callable[[StoredPartition], pl.DataFrame],
    ) -> None:
        self.tables, self.partitions, self.read = tables, partitions, read
        # Many files are checked against the same few small ones.
        self._read_shared = lru_cache(maxsize=4)(lambda table, number: read(partitions(table)[number - 1]))

    @classmethod
    def of(cls, release: Release) -> Self:
        def read(partition: StoredPartition) -> pl.DataFrame:
            return read_parquet(release.path / partition.files["parquet"].path)

        return cls(release.tables, release.partitions.__getitem__, read)

    def batches(self, table: str, only: Container[int] | None = None) -> list[Batch]:
        """For all of a table's partitions, or `only` for those with some numbers."""
        runs: list[list[StoredPartition]] = []
        for partition in self.partitions(table):
            if only is not None and partition.number not in only:
                continue
            run = runs[-1] if runs else []
            fits = sum(one.rows for one in run) + partition.rows < BATCH_ROWS
            if run and fits and _differ_in_interest_alone(run[0], partition):
                run.append(partition)
            else:
                runs.append([partition])
        filled = [partition.number for partition in self.partitions(table) if partition.rows]
        has_sample = filled and set(SPOT_CHECKS).intersection(self.tables[table].checks)
        samples = [Batch(table, filled, is_sample=True)] if has_sample else []
        return [*(Batch(table, [one.number for one in run]) for run in runs), *samples]

    def failures(self, batch: Batch) -> list[Failure]:
        partitions = [self.partitions(batch.table)[number - 1] for number in batch.numbers]
        check = self._check_sample if batch.is_sample else self._check_all_rows
        return check(self.tables[batch.table], partitions)

    def names_of_checks(self, table: str) -> list[str]:
        first = self.partitions(table)[0]
        return checks_of(self.tables[table], first.rows_expected is not None, first.axes)

    def _check_all_rows(self, table: Table, partitions: Sequence[StoredPartition]) -> list[Failure]:
        frames = [self.read(partition) for partition in partitions]
        counts = [
            (f.height, p.rows_expected) for f, p in zip(frames, partitions, strict=True) if p.rows_expected is not None
        ]
        axes = dict(partitions[0].axes)
        if "interest" in axes:
            axes["interest"] = [rate for partition in partitions for rate in partition.axes["interest"]]
        other_table = cache(partial(self._rows_beside, partitions, axes))
        return list(CheckedRows(table, pl.concat(frames, rechunk=False), other_table, axes, counts).failures())

    def _check_sample(self, table: Table, partitions: Sequence[StoredPartition]) -> list[Failure]:
        """The last cell and some random ones, from the first file, the last and a random one."""
        generator = random.Random(partitions[0].cache_key)
        chosen = {one.number: one for one in (partitions[0], partitions[-1], generator.choice(partitions))}
        cells = pl.concat(
            frame[[frame.height - 1, *generator.choices(range(frame.height), k=SPOT_CELLS // len(chosen) - 1)]]
            for frame in map(self.read, chosen.values())
            if frame.height
        )
        cells = cells.unique(table.key, maintain_order=True)
        return list(CheckedRows(table, cells, partial(self._rows_beside, partitions, {}), {}, []).spot_failures())

    def _rows_beside(self, partitions: Sequence[StoredPartition], axes: Axes, name: str) -> pl.DataFrame:
        """Another table's files from the same jobs; else its rows for the same rates and modes."""
        others = self.partitions(name)
        if name in self.tables[partitions[0].table].related.values():
            cache_keys = {partition.cache_key for partition in partitions}
            return pl.concat(self.read(other) for other in others if other.cache_key in cache_keys)
        shared = [key for key in (*MODE_KEYS, "curve") if key in axes and key in others[0].axes]
        frames = []
        for other in others:
            if all(set(axes[key]).intersection(other.axes[key]) for key in shared):
                frame = self._read_shared(name, other.number)
                for key in shared:
                    frame = frame.filter(frame[key].is_in(axes[key]))
                frames.append(frame)
        return pl.concat(frames)
