"""Runs a publication's jobs and checks on a Dask cluster that shares the store.

A worker is sent a folder and a job's number. It reads the staged copy of the book, writes its own
files and returns their hashes, so no frame passes through the scheduler. Dask runs the jobs of a
lost worker again.
"""

import json
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from tarifwerk.config.errors import BadInput
from tarifwerk.transforms.quality.checks import Failure

from ..store.datapackage import _stored_path
from ..store.manifest import Manifest, StoredPartition
from ..store.release import Release, read_release
from ..tasks.build import Builder
from ..tasks.check import Checker, in_batches
from ..tasks.freshness import software
from ..tasks.load import read_edition
from .prefect_settings import configure_prefect

T = TypeVar("T")
ORDERS = ".orders.json"
WAIT_SECONDS = 30
_preparing = threading.Lock()


def _orders(stage: Path) -> Any:
    try:
        orders = json.loads((stage / ORDERS).read_bytes())
    except FileNotFoundError:
        raise BadInput(f"a Dask worker cannot see {stage}. Mount the store at the same path on each.") from None
    if orders["software"] != software():
        raise BadInput("a Dask worker has other versions of Tarifwerk or its libraries. Install the same on each.")
    return orders


# Each run has a stage of its own name, so a worker cannot take one run's book for another's.
@lru_cache(maxsize=2)
def _builder(stage: Path) -> Builder:
    orders = _orders(stage)
    stored = {name: stage / path for name, path in orders["inputs"].items()}
    edition = read_edition(stage / "inputs" / "book.toml", stored)
    return Builder(edition, stage, orders["previous"] and read_release(Path(orders["previous"])))


@lru_cache(maxsize=2)
def _checker(stage: Path) -> Checker:
    return Checker(Release(stage, Manifest.from_json(_orders(stage)["manifest"])))


def build_partition(stage: Path, index: int) -> tuple[list[StoredPartition], bool]:
    with _preparing:
        builder = _builder(stage)
    return builder.build(index)


def check_partitions(stage: Path, partitions: list[StoredPartition]) -> list[Failure]:
    with _preparing:
        checker = _checker(stage)
    return checker.check_batch(partitions)


@dataclass(frozen=True)
class DaskCrew:
    client: Any
    as_prefect_tasks: bool

    def build(self, builder: Builder, indexes: Sequence[int]) -> Iterator[tuple[list[StoredPartition], bool]]:
        inputs = {name: _stored_path(file) for name, file in builder.edition.inputs.files.items()}
        previous = builder.previous and str(builder.previous.path.absolute())
        return self._each(build_partition, indexes, builder.stage, {"inputs": inputs, "previous": previous})

    def check(self, checker: Checker, partitions: Sequence[StoredPartition]) -> Iterator[list[Failure]]:
        orders = {"manifest": checker.release.manifest.to_json()}
        return self._each(check_partitions, in_batches(partitions), checker.release.path, orders)

    def _each(
        self, work: Callable[[Path, Any], T], items: Sequence[Any], stage: Path, orders: dict[str, Any]
    ) -> Iterator[T]:
        from prefect import task
        from prefect.cache_policies import NO_CACHE

        submitted = task(cache_policy=NO_CACHE, persist_result=False)(work) if self.as_prefect_tasks else work
        (stage / ORDERS).write_text(json.dumps({"software": software(), **orders}), encoding="utf-8")
        futures = [self.client.submit(submitted, stage.absolute(), item, pure=False) for item in items]
        try:
            for future in futures:
                yield future.result()
        finally:
            self.client.cancel(futures)
            (stage / ORDERS).unlink(missing_ok=True)


@contextmanager
def dask_crew(address: str | None, as_prefect_tasks: bool = False) -> Iterator[DaskCrew | None]:
    """None without an address. Partitions can be Prefect tasks only on a server that the workers can reach."""
    if address is None:
        yield None
        return
    configure_prefect()
    try:
        from distributed import KilledWorker
        from prefect_dask.client import PrefectDaskClient
    except ImportError:
        raise BadInput('--dask needs the extra of that name. In the checkout, run: pip install ".[dask]"') from None
    try:
        client = PrefectDaskClient(address, timeout=WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise BadInput(f"no Dask scheduler answers at {address}. Start it, or correct --dask.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WAIT_SECONDS)
        except TimeoutError:
            raise BadInput(f"the Dask cluster at {address} has no worker. Start one.") from None
        try:
            yield DaskCrew(client, as_prefect_tasks)
        except KilledWorker as error:
            raise BadInput(f"Dask workers keep dying; give each about 1 GB for a thread. {error}") from None
