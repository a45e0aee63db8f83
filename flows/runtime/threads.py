"""Who does the jobs of a run: threads here, or the workers of a cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

from tarifwerk.transforms.quality.checks import Failure

from ..store.manifest import StoredPartition
from ..tasks.build import Builder
from ..tasks.check import Checker, in_batches

T = TypeVar("T")
R = TypeVar("R")
MOST_THREADS = 5  # each holds about 200 MB of frames


class Crew(Protocol):
    def build(self, builder: Builder, indexes: Sequence[int]) -> Iterator[tuple[list[StoredPartition], bool]]: ...

    def check(self, checker: Checker, partitions: Sequence[StoredPartition]) -> Iterator[list[Failure]]: ...


def in_threads(work: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """In the items' order. After a fault no further item is started."""
    # One more than the cores keeps them busy while a thread waits for the disk.
    pool = ThreadPoolExecutor(min((os.cpu_count() or 1) + 1, MOST_THREADS))
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)


class LocalCrew:
    def build(self, builder: Builder, indexes: Sequence[int]) -> Iterator[tuple[list[StoredPartition], bool]]:
        return in_threads(builder.build, indexes)

    def check(self, checker: Checker, partitions: Sequence[StoredPartition]) -> Iterator[list[Failure]]:
        return in_threads(checker.check_batch, in_batches(partitions))
