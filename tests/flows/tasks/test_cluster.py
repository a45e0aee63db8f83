"""`publish --direct --dask`. test_prefect.py runs the same partitions as Prefect tasks."""

import pytest

from support.cluster import BOOK, assert_same_as_a_local_run, cluster_that_loses_a_worker
from support.publishing import tarifwerk, write_book

pytestmark = pytest.mark.slow
pytest.importorskip("distributed")


def test_a_killed_worker_loses_nothing_and_the_bytes_are_a_local_runs(tmp_path):
    store = tmp_path / "shared"
    with cluster_that_loses_a_worker(store) as address:
        result = tarifwerk("publish", write_book(tmp_path, BOOK), "--direct", "--dask", address, "--store", store)
        assert result.status == 0, result.err
    assert_same_as_a_local_run(tmp_path, store)


def test_a_bad_address_is_told_in_a_line(tmp_path):
    result = tarifwerk(
        "publish", write_book(tmp_path), "--direct", "--dask", "tcp://127.0.0.1:x", "--store", tmp_path / "s"
    )
    assert result.status == 2
    assert "no Dask scheduler answers" in result.err
