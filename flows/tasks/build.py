"""Runs one job and stages its files, unless the last release holds them already."""

import hashlib
import json
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from tarifwerk.transforms.jobs import Job, Partition

from ..store.manifest import StoredPartition
from ..store.release import Release
from ..store.table_files import FILE_FORMATS, is_intact, reuse_partition, write_partition
from .freshness import software
from .load import BuildPlan

# Generous bytes for each value, for the dry run and the disk space.
BYTES = {"parquet": {"key": 0.1, "value": 7.0}, "csv": {"key": 5.5, "value": 19.5}}


@dataclass(frozen=True)
class Builder:
    edition: BuildPlan
    stage: Path
    previous: Release | None  # whose files may be reused

    @cached_property
    def formats(self) -> list[str]:
        return [form for form in FILE_FORMATS if form == "parquet" or form in self.edition.book.output.formats]

    @cached_property
    def _numbers(self) -> list[list[int]]:
        """For each job, the place of each of its parts in its table."""
        counts: Counter[str] = Counter()
        numbers = []
        for job in self.edition.jobs:
            counts.update(partition.table.name for partition in job.partitions)
            numbers.append([counts[partition.table.name] for partition in job.partitions])
        return numbers

    @cached_property
    def _earlier(self) -> dict[tuple[str | None, str], StoredPartition]:
        tables = self.previous.partitions.values() if self.previous else ()
        return {(partition.cache_key, partition.table): partition for partitions in tables for partition in partitions}

    def _cache_key(self, job: Job) -> str:
        partitions = [
            (partition.table.name, partition.table.column_names, partition.table.metadata, partition.axes)
            for partition in job.partitions
        ]
        return hashlib.sha256(
            json.dumps(
                [software(), self.formats, self.edition.book.output.csv_dialect, job.cache_key, partitions]
            ).encode()
        ).hexdigest()

    def earlier_parts(self, job: Job) -> list[StoredPartition]:
        """All of the job's parts from the last release, or none."""
        cache_key = self._cache_key(job)
        keys = [(cache_key, partition.table.name) for partition in job.partitions]
        return [self._earlier[key] for key in keys] if all(key in self._earlier for key in keys) else []

    def estimated_bytes(self, partition: Partition) -> int:
        keys, values = len(partition.table.key), len(partition.table.values)
        return int(
            partition.rows * sum(keys * BYTES[form]["key"] + values * BYTES[form]["value"] for form in self.formats)
        )

    def build(self, index: int) -> tuple[list[StoredPartition], bool]:
        """The staged parts of a job, and whether they are new."""
        job, numbers = self.edition.jobs[index], self._numbers[index]
        earlier = self.earlier_parts(job)
        if self.previous and earlier and all(is_intact(partition, self.previous.path) for partition in earlier):
            numbered = zip(numbers, earlier, strict=True)
            return [reuse_partition(self.stage, *pair, self.previous.path) for pair in numbered], False
        built = job.build()
        stored = []
        for number, partition in zip(numbers, job.partitions, strict=True):
            frame = built.frames[partition.table.name]
            files = write_partition(
                self.stage, partition.table, number, frame, self.formats, self.edition.book.output.csv_dialect
            )
            expected = partition.rows - sum(built.left_out.values()) if partition.exact else None
            stored.append(
                StoredPartition(
                    partition.table.name,
                    number,
                    frame.height,
                    expected,
                    built.left_out,
                    partition.axes,
                    self._cache_key(job),
                    files,
                )
            )
        return stored, True
