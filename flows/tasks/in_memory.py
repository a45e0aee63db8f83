"""Builds and checks tables without a store."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from threading import Lock

import polars as pl

from tarifwerk.config.dictionary import Table
from tarifwerk.config.errors import CheckFailed, at
from tarifwerk.transforms.jobs import Job
from tarifwerk.transforms.tariffs.commutation import BASIS

from ..runtime.executor import in_threads
from ..store.checker import Checker
from ..store.manifest import StoredPartition
from ..store.table_files import as_declared
from .build import refuse_without_rows
from .check import MOST_FAILURES
from .derived import derived_frames
from .partitions import described


class InMemory:
    """A table is built when it is first asked for, by the caller or by a check."""

    def __init__(self, tables: Mapping[str, Table], jobs: Sequence[Job]) -> None:
        self.tables, self._jobs = tables, jobs
        self._partitions = dict[str, list[StoredPartition]]()
        self._frames: dict[tuple[str, int], pl.DataFrame] = {}
        self._checked: set[str] = set()
        self._building = Lock()

    def partitions(self, table: str) -> list[StoredPartition]:
        with self._building:
            if table not in self._partitions:
                # Not every job of a group writes each of its tables, so the whole group is built.
                writer = next(job for job in self._jobs for one in job.partitions if one.table.name == table)
                main = writer.partitions[0].table.name
                self._build([job for job in self._jobs if job.partitions[0].table.name == main])
        return self._partitions[table]

    def _build(self, jobs: Sequence[Job]) -> None:
        found = defaultdict[str, list[StoredPartition]](list)
        with at(jobs[0].section):
            for number, (job, built) in enumerate(zip(jobs, in_threads(lambda job: job.build(), jobs), strict=True)):
                for partition in job.partitions:
                    name = partition.table.name
                    found[name].append(described(partition, len(found[name]) + 1, built, str(number), {}))
                    self._frames[name, len(found[name])] = as_declared(partition.table, built.frames[name])
            refuse_without_rows(found[jobs[0].partitions[0].table.name])
        self._partitions |= found

    def read(self, partition: StoredPartition) -> pl.DataFrame:
        return self._frames[partition.table, partition.number]

    def checked(self, name: str) -> pl.DataFrame:
        """The whole table, once it and the prices that it is checked against have passed."""
        table = self.tables[name]
        if table.kind == "derived":
            sources = {source: self.checked(source) for source in table.built_from}
            with at(f"derived.{name}"):
                frame = self._frames[name, 1] = pl.concat(derived_frames(table, sources))
            self._partitions[name] = [StoredPartition(name, 1, frame.height, None, {}, {}, None, {})]
        partitions, checker = self.partitions(name), Checker(self.tables, self.partitions, self.read)
        while names := [
            built
            for built in self._partitions
            if built not in self._checked and (built == name or self.tables[built].kind not in BASIS)
        ]:
            self._checked.update(names)
            batches = [batch for built in names for batch in checker.batches(built)]
            # A sample takes longest, so it starts first.
            results = in_threads(checker.failures, sorted(batches, key=lambda batch: not batch.is_sample))
            if failures := [str(failure) for found in results for failure in found]:
                raise CheckFailed("\n".join(["a check failed.", *failures[:MOST_FAILURES]]))
        return pl.concat(map(self.read, partitions), rechunk=True)
