"""Feeds the files of a release, staged or published, to the SQL checks."""

import random
from collections.abc import Sequence
from functools import cache, lru_cache, partial
from pathlib import Path

import polars as pl

from tarifwerk.config.dictionary import MODE_KEYS
from tarifwerk.transforms.quality.checks import SPOT_CHECK, Axes, CheckedRows, Failure, checks_of

from ..store.manifest import StoredPartition
from ..store.release import Release
from ..store.table_files import read_parquet

SPOT_CELLS = 12
# Planning a query takes as long as running it over 100,000 rows, so small files are checked together.
BATCH_ROWS = 720_000


def in_batches(partitions: Sequence[StoredPartition]) -> list[list[StoredPartition]]:
    """Runs of a table's files that differ in their rates of interest alone."""

    def kind(partition: StoredPartition) -> object:
        return partition.table, {
            **partition.axes,
            "interest": None,
        } if "interest" in partition.axes else partition.number

    batches: list[list[StoredPartition]] = []
    for partition in sorted(partitions, key=lambda partition: (partition.table, partition.number)):
        if (
            batches
            and kind(batches[-1][0]) == kind(partition)
            and sum(p.rows for p in batches[-1]) + partition.rows < BATCH_ROWS
        ):
            batches[-1].append(partition)
        else:
            batches.append([partition])
    return batches


class Checker:
    def __init__(self, release: Release) -> None:
        self.release = release
        # Many files are checked against the same few small ones.
        self._read_shared = lru_cache(maxsize=4)(read_parquet)

    def check_batch(self, partitions: Sequence[StoredPartition]) -> list[Failure]:
        frames = [read_parquet(self._path(partition)) for partition in partitions]
        counts = [
            (f.height, p.rows_expected) for f, p in zip(frames, partitions, strict=True) if p.rows_expected is not None
        ]
        axes = dict(partitions[0].axes)
        if "interest" in axes:
            axes["interest"] = [rate for partition in partitions for rate in partition.axes["interest"]]
        table, other_table = (
            self.release.tables[partitions[0].table],
            cache(partial(self._rows_beside, partitions, axes)),
        )
        return list(CheckedRows(table, pl.concat(frames, rechunk=False), other_table, axes, counts).failures())

    def check_spots(self, name: str) -> list[Failure]:
        """The last cell and some drawn by lot, from the first file, the last and one drawn by lot."""
        table = self.release.tables[name]
        partitions = [partition for partition in self.release.partitions[name] if partition.rows]
        if SPOT_CHECK not in table.checks or not partitions:
            return []
        generator = random.Random(partitions[0].files["parquet"].sha256)
        paths = dict.fromkeys(map(self._path, (partitions[0], partitions[-1], generator.choice(partitions))))
        cells = pl.concat(
            frame[[frame.height - 1, *generator.choices(range(frame.height), k=SPOT_CELLS // len(paths) - 1)]]
            for frame in map(read_parquet, paths)
            if frame.height
        )
        return list(CheckedRows(table, cells, partial(self._rows_beside, partitions, {}), {}, []).run(SPOT_CHECK))

    def names_of_checks(self) -> dict[str, list[str]]:
        return {
            name: checks_of(self.release.tables[name], partitions[0].rows_expected is not None, partitions[0].axes)
            for name, partitions in self.release.partitions.items()
        }

    def _path(self, partition: StoredPartition) -> Path:
        return self.release.path / partition.files["parquet"].path

    def _rows_beside(self, partitions: Sequence[StoredPartition], axes: Axes, name: str) -> pl.DataFrame:
        """Another table's files from the same jobs; else its rows for the same rates and modes."""
        others = self.release.partitions[name]
        if name in self.release.tables[partitions[0].table].related.values():
            cache_keys = {partition.cache_key for partition in partitions}
            return pl.concat(read_parquet(self._path(other)) for other in others if other.cache_key in cache_keys)
        shared = [key for key in MODE_KEYS if key in axes and key in others[0].axes]
        frames = []
        for other in others:
            if all(set(axes[key]).intersection(other.axes[key]) for key in shared):
                frame = self._read_shared(self._path(other))
                for key in shared:
                    frame = frame.filter(frame[key].is_in(axes[key]))
                frames.append(frame)
        return pl.concat(frames)
