"""A real Dask cluster of two worker processes, on loopback."""

import os
import signal
import threading
import time

import pytest

from support.publishing import publish_text, tarifwerk, write_book
from tarifwerk.flows.store.release import open_release

distributed = pytest.importorskip("distributed")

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


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as found:
        yield found


def hashes(store):
    return {file.path: file.sha256 for file in open_release(store).table_files}


def test_a_killed_worker_loses_nothing_and_the_bytes_are_a_local_runs(cluster, tmp_path):
    store, killed = tmp_path / "shared", []

    def kill_a_worker_midway():
        for _ in range(6000):
            if len(list(store.glob("spread/*/parquet/two_lives/*"))) >= 4:
                killed.append(cluster.workers[0].pid)
                os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))
                return
            time.sleep(0.01)

    killer = threading.Thread(target=kill_a_worker_midway)
    killer.start()
    address = cluster.scheduler_address
    result = tarifwerk("publish", write_book(tmp_path, BOOK), "--direct", "--dask", address, "--store", store)
    killer.join()
    assert (result.status, len(killed)) == (0, 1), result.err
    publish_text(tmp_path, BOOK)
    assert hashes(store) == hashes(tmp_path / "store")
    assert tarifwerk("verify", "--store", store).status == 0


def test_a_bad_address_is_told_in_a_line(tmp_path):
    result = tarifwerk(
        "publish", write_book(tmp_path), "--direct", "--dask", "tcp://127.0.0.1:x", "--store", tmp_path / "s"
    )
    assert result.status == 2
    assert "no Dask scheduler answers" in result.err
