"""Runs one job and stages its partitions, unless the last release holds them already."""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from tarifwerk.config.dictionary import Table
from tarifwerk.config.errors import at
from tarifwerk.transforms.jobs import Built, Job, Partition

from ..store.manifest import StoredFile, StoredPartition
from ..store.release import Release
from ..store.table_files import FILE_FORMATS, is_intact, reuse_partition, write_partition
from .build_plan import BuildPlan
from .freshness import software

# Generous bytes for each value, for the dry run and the disk space.
BYTES = {"parquet": {"key": 0.1, "value": 7.0}, "csv": {"key": 5.5, "value": 19.5}}


@dataclass(frozen=True)
class Staged:
    partition: StoredPartition
    is_new: bool  # False if it is taken from the last release


def described(
    partition: Partition, number: int, built: Built, cache_key: str, files: Mapping[str, StoredFile]
) -> StoredPartition:
    return StoredPartition(
        table=partition.table.name,
        number=number,
        rows=built.frames[partition.table.name].height,
        rows_expected=partition.rows - sum(built.left_out.values()) if partition.exact else None,
        left_out=built.left_out,
        axes=partition.axes,
        cache_key=cache_key,
        files=files,
    )


@dataclass(frozen=True)
class Builder:
    plan: BuildPlan
    folder: Path
    previous: Release | None  # whose files may be reused

    @cached_property
    def formats(self) -> list[str]:
        return [form for form in FILE_FORMATS if form == "parquet" or form in self.plan.book.output.formats]

    @cached_property
    def _numbers(self) -> list[list[int]]:
        """For each job, the place of each of its partitions in its table."""
        counts: Counter[str] = Counter()
        numbers = []
        for job in self.plan.jobs:
            counts.update(partition.table.name for partition in job.partitions)
            numbers.append([counts[partition.table.name] for partition in job.partitions])
        return numbers

    @cached_property
    def _earlier(self) -> dict[tuple[str | None, str], StoredPartition]:
        partitions = self.previous.manifest.partitions if self.previous else ()
        return {(partition.cache_key, partition.table): partition for partition in partitions}

    def _cache_key(self, job: Job) -> str:
        partitions = [(one.table.name, one.table.column_names, one.table.metadata, one.axes) for one in job.partitions]
        inputs = [software(), self.formats, self.plan.book.output.csv_dialect, job.cache_key, partitions]
        return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()

    def reusable(self, job: Job) -> list[StoredPartition]:
        """All of the job's partitions from the last release, or none."""
        cache_key = self._cache_key(job)
        keys = [(cache_key, partition.table.name) for partition in job.partitions]
        return [self._earlier[key] for key in keys] if all(key in self._earlier for key in keys) else []

    def estimated_bytes(self, partition: Partition) -> int:
        keys, values = len(partition.table.key), len(partition.table.values)
        row_bytes = sum(keys * BYTES[form]["key"] + values * BYTES[form]["value"] for form in self.formats)
        return int(partition.rows * row_bytes)

    def write(self, table: Table, number: int, frame: pl.DataFrame) -> dict[str, StoredFile]:
        return write_partition(self.folder, table, number, frame, self.formats, self.plan.book.output.csv_dialect)

    def build(self, index: int) -> list[Staged]:
        job, numbers = self.plan.jobs[index], self._numbers[index]
        earlier = self.reusable(job)
        if self.previous and earlier and all(is_intact(partition, self.previous.path) for partition in earlier):
            numbered = zip(numbers, earlier, strict=True)
            return [Staged(reuse_partition(self.folder, *pair, self.previous.path), is_new=False) for pair in numbered]
        with at(job.section):
            built = job.build()
        staged = []
        for number, partition in zip(numbers, job.partitions, strict=True):
            files = self.write(partition.table, number, built.frames[partition.table.name])
            staged.append(Staged(described(partition, number, built, self._cache_key(job), files), is_new=True))
        return staged
