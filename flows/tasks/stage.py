"""A release in the making: its tables are computed, staged and checked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from typing import Any

from tarifwerk.config.errors import CheckFailed, at

from ..runtime.terminal import with_progress
from ..runtime.threads import Crew, in_threads
from ..store.datapackage import write_inputs
from ..store.manifest import Manifest, StoredPartition
from ..store.release import Release
from ..store.table_files import write_partition
from .build import Builder
from .check import Checker, in_batches
from .derived import derived_frames
from .freshness import software

MOST_FAILURES = 5


def failed_checks(release: Release, partitions: Sequence[StoredPartition], crew: Crew) -> list[str]:
    checker = Checker(release)
    results = [
        *with_progress(crew.check(checker, partitions), len(in_batches(partitions)), "check"),
        *in_threads(checker.check_spots, sorted({partition.table for partition in partitions})),
    ]
    return [str(failure) for found in results for failure in found]


@dataclass
class Draft:
    """Each step can be run again after a passing fault."""

    builder: Builder
    version: str
    crew: Crew
    about: dict[str, Any] = field(default_factory=dict)
    partitions: dict[tuple[str, int], StoredPartition] = field(default_factory=dict)
    unchecked: dict[tuple[str, int], StoredPartition] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.edition = self.builder.edition
        self.stage = self.builder.stage

    @property
    def steps(self) -> dict[str, Callable[[], None]]:
        return {
            "load into DuckDB": self.load,
            "commutation": partial(self.build, "commutation"),
            "grids": self.grids,
            "check": self.check,
        }

    def load(self) -> None:
        edition = self.edition
        self.about = {
            "book": edition.book.name,
            "software": software(),
            "inputs": write_inputs(self.stage, edition.book_file, edition.inputs.files.values()),
            "user_files": sorted(edition.inputs.user_files),
            "mortality": {name: life.record for name, life in edition.lives.items()},
            "csv_dialect": edition.book.output.csv_dialect,
            "warnings": edition.notes.warnings,
            "lists": edition.notes.lists,
        }
        self.build("load")

    def build(self, step: str) -> None:
        indexes = [index for index, job in enumerate(self.edition.jobs) if step == "grids"]
        for partitions, are_new in with_progress(self.crew.build(self.builder, indexes), len(indexes), step):
            for partition in partitions:
                self._add(partition, are_new)

    def grids(self) -> None:
        self.build("grids")
        for name in self.edition.book.derived:
            table = self.edition.tables[name]
            with at(f"{self.edition.book_file.name}: derived.{name}"):
                for number, frame in enumerate(derived_frames(table, self.staged()), 1):
                    files = write_partition(
                        self.stage, table, number, frame, self.builder.formats, self.about["csv_dialect"]
                    )
                    self._add(StoredPartition(name, number, frame.height, None, {}, {}, None, files), is_new=True)

    def check(self) -> None:
        """A reused file has passed these same checks, and its hash shows that it is the same."""
        if failures := failed_checks(self.staged(), list(self.unchecked.values()), self.crew):
            raise CheckFailed("\n".join(["nothing was released, because a check failed.", *failures[:MOST_FAILURES]]))

    def staged(self) -> Release:
        edition, order = self.edition, list(self.edition.tables)
        manifest = Manifest(
            title=edition.book.title or edition.book.name,
            version=self.version,
            created=datetime.now(UTC).isoformat(timespec="seconds"),
            tables=list(edition.tables.values()),
            partitions=sorted(self.partitions.values(), key=lambda one: (order.index(one.table), one.number)),
            **self.about,
        )
        return Release(self.stage, manifest)

    def _add(self, partition: StoredPartition, is_new: bool) -> None:
        self.partitions[partition.table, partition.number] = partition
        if is_new:
            self.unchecked[partition.table, partition.number] = partition
