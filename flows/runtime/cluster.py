"""A Dask cluster that shares the store.

A worker is sent the stage's path and a job's number. It writes its own files and returns their hashes, so no
frame passes through the scheduler. Dask runs the jobs of a lost worker again.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from tarifwerk.config.errors import BadInput

from .prefect_settings import configure_prefect, given_server

T = TypeVar("T")
R = TypeVar("R")
WAIT_SECONDS = 30


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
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
            yield client
        except KilledWorker as error:
            raise BadInput(f"Dask workers keep dying; give each about 1 GB for a thread. {error}") from None


def _as_prefect_task(work: Callable[..., R], label: str) -> Callable[..., R]:
    """Only within a flow run, and on a server that the workers can reach."""
    from prefect import task
    from prefect.cache_policies import NO_CACHE
    from prefect.context import FlowRunContext

    if not (FlowRunContext.get() and given_server()):
        return work
    return task(task_run_name=f"{work.__name__}: {label}", cache_policy=NO_CACHE, persist_result=False)(work)


def on_cluster(address: str, work: Callable[[Path, T], R], stage: Path, items: Sequence[T], label: str) -> Iterator[R]:
    with dask_client(address) as client:
        submitted = _as_prefect_task(work, label)
        futures = [client.submit(submitted, stage.absolute(), item, pure=False) for item in items]
        try:
            for future in futures:
                yield future.result()
        finally:
            if unfinished := [future for future in futures if not future.done()]:
                client.cancel(unfinished)
