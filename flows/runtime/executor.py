"""Spreads the work of one task over threads, or over a Dask cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from pathlib import Path
from typing import TypeVar

from .cluster import on_cluster
from .terminal import with_progress

T = TypeVar("T")
R = TypeVar("R")
MOST_THREADS = 5  # each holds about 200 MB of frames


def in_threads(work: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """In the items' order. After a fault no further item is started."""
    # One more than the cores keeps them busy while a thread waits for the disk.
    pool = ThreadPoolExecutor(min((os.cpu_count() or 1) + 1, MOST_THREADS))
    context = copy_context()  # Prefect keeps the flow run there
    try:
        yield from pool.map(lambda item: context.copy().run(work, item), items)
    finally:
        pool.shutdown(cancel_futures=True)


def execute(work: Callable[[Path, T], R], stage: Path, items: Sequence[T], dask: str | None, label: str) -> list[R]:
    """Calls `work(stage, item)` for each item, on the cluster at the address `dask` if there is one."""
    results = on_cluster(dask, work, stage, items, label) if dask else in_threads(partial(work, stage), items)
    return list(with_progress(results, len(items), label))
