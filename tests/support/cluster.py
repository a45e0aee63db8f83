"""A real Dask cluster of two worker processes, on loopback."""

import os
import signal
import threading
import time
from contextlib import contextmanager

import pytest

from support.publishing import publish_text, tarifwerk
from tarifwerk.flows.store.release import open_release

BOOK = """
name = "spread"
[mortality.men]
path = "men.csv"
[mortality.s]
builtin = "suessmilch_1000"
[grid]
interest = { from = 0.0, to = 0.05, step = 0.0025 }
frequency = [1, 12]
pairs = [["s", "s"]]
[plans.p]
x = { mortality = "men" }
benefits = [{ pay = "annuity", on = "x", amount = 1 }]
"""


@contextmanager
def cluster_that_loses_a_worker(store):
    """Yields its address. A worker is killed when some of BOOK's partitions are in the store."""
    distributed, killed, is_over = pytest.importorskip("distributed"), [], threading.Event()

    def kill_a_worker_midway():
        while not is_over.is_set():
            if len(list(store.glob("spread/*/release/parquet/two_lives/*"))) >= 4:
                killed.append(cluster.workers[0].pid)
                os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))
                return
            time.sleep(0.01)

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        killer = threading.Thread(target=kill_a_worker_midway)
        killer.start()
        try:
            yield cluster.scheduler_address
        finally:
            is_over.set()
            killer.join()
    assert killed


def assert_same_as_a_local_run(folder, store):
    def hashes(store):
        return {file.path: file.sha256 for file in open_release(store).table_files}

    publish_text(folder, BOOK)
    assert hashes(store) == hashes(folder / "store")
    assert tarifwerk("verify", "--store", store).status == 0
