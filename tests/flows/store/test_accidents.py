"""Kills, a full disk and rival publishers, with a reader at work throughout."""

import contextlib
import errno
import os
import shutil
import stat
import subprocess
import threading
from pathlib import Path

import pytest

from support import accidents
from support.publishing import publish_book, runner_with, tarifwerk, write_book
from support.releases import ONE_LIFE, book_with_rate
from tarifwerk.flows import BadInput, connect
from tarifwerk.flows.store.integrity import inspect_files
from tarifwerk.flows.store.release import open_release, versions
from tarifwerk.flows.store.staging import locked_book_folder

pytestmark = pytest.mark.slow
KILLS = 30
# Without interest, a yearly annuity in arrears at 61 is p61 (1 + 0.5 + 0.005).
TWO_TABLES = """
select (select px from life_table where age = 61), annuity, (select count(*) from single_life)
from single_life where interest = 0 and frequency = 1 and timing = 'arrears' and age = 61
"""


@contextlib.contextmanager
def reader_of(store):
    answers, errors, done = [], [], threading.Event()

    def read():
        while not done.wait(0.15):
            try:
                with connect(store, for_query=TWO_TABLES) as connection:
                    answers.append(connection.execute(TWO_TABLES).fetchone())
            except Exception as error:
                errors.append(error)

    thread = threading.Thread(target=read)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
    assert not errors
    assert answers
    for px, annuity, rows in answers:
        assert (annuity, rows) == (pytest.approx(px * 1.505, rel=1e-12), 40)


def assert_whole(store):
    for version in versions(store, "tiny"):
        inspection = inspect_files(store / "tiny" / version)
        assert (inspection.damage, inspection.strays, inspection.release.version) == ([], [], version)
    assert {entry.name for entry in (store / "tiny").iterdir()} - {".lock"} == {
        *versions(store, "tiny"),
        "LATEST",
        ".highest",
    }
    assert tarifwerk("verify", "--store", store).status == 0


def test_thirty_kills_leave_a_store_that_verifies(tmp_path):
    store = tmp_path / "store"
    publish_book(book_with_rate(tmp_path, 0.2), store)
    assert accidents.finish(accidents.start(accidents.publish_until, book_with_rate(tmp_path, 0.3), store, None)) == 0
    touches = int((tmp_path / "touches").read_text())
    # Each of the last moments, when the release is sealed and becomes visible, and others evenly before.
    moments = [*(1 + (touches - 16) * n // 15 for n in range(15)), *range(touches - 14, touches + 1)]
    assert len(set(moments)) == KILLS
    seen = {}
    with reader_of(store):
        for moment in moments:
            book = book_with_rate(tmp_path, 0.3 + moment / 1000)
            assert accidents.finish(accidents.start(accidents.publish_until, book, store, moment)) not in (0, 1, None)
            for version in versions(store, "tiny"):
                sums = (store / "tiny" / version / "SHA256SUMS").read_bytes()
                assert seen.setdefault(version, sums) == sums
            # With no leftovers to clear, the next run's touches count as the first one's did.
            with locked_book_folder(store, "tiny"):
                pass
        accidents.finish(accidents.start(accidents.publish_until, book_with_rate(tmp_path, 0.9), store, touches // 2))
        assert list((store / "tiny").glob(".stage*"))
        last = publish_book(book_with_rate(tmp_path, 0.9), store)
    assert len(seen) > 2, "some kills came after the release was in place"
    assert last.version not in seen
    assert_whole(store)


def test_four_publishers_at_once_take_turns(tmp_path):
    store = tmp_path / "store"
    publish_book(book_with_rate(tmp_path, 0.2), store)
    rates = (0.3, 0.4, 0.5, 0.6)
    with reader_of(store):
        books = [book_with_rate(tmp_path / str(rate), rate) for rate in rates]
        assert (
            list(map(accidents.finish, [accidents.start(accidents.publish, book, store) for book in books])) == [0] * 4
        )
    assert versions(store, "tiny") == ["v1", "v2", "v3", "v4", "v5"]
    with connect(store) as connection:
        published = [
            connection.execute(f"select qx from v{n}.life_table where age = 61").fetchone()[0] for n in (2, 3, 4, 5)
        ]
    assert sorted(published) == list(rates)
    assert open_release(store).manifest.changes["against"] == "v4"
    assert_whole(store)


def test_four_first_publishers_of_one_book_make_one_version(tmp_path):
    book, store = book_with_rate(tmp_path, 0.2), tmp_path / "store"
    assert list(map(accidents.finish, [accidents.start(accidents.publish, book, store) for _ in range(4)])) == [0] * 4
    assert versions(store, "tiny") == ["v1"]
    assert_whole(store)


@contextlib.contextmanager
def small_disk(folder):
    """Yields what fills the disk, as a context: on a real disk of 4 MB if one may be mounted."""
    mount = ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        yield no_file_may_grow
        return

    @contextlib.contextmanager
    def filled():
        with (folder / "filler").open("wb", buffering=0) as filler, contextlib.suppress(OSError):
            for _ in range(2000):
                filler.write(bytes(4096))
        try:
            yield
        finally:
            (folder / "filler").unlink()

    try:
        yield filled
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@contextlib.contextmanager
def no_file_may_grow():
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("limit", ["disk", "file size"])
def test_a_full_disk_at_any_step_is_told_in_a_line(tmp_path, limit):
    store = tmp_path / "store"
    store.mkdir()
    text = ONE_LIFE + '[output]\nformats = ["parquet", "csv", "xlsx"]\n'
    with small_disk(store) if limit == "disk" else contextlib.nullcontext(no_file_may_grow) as full:
        publish_book(book_with_rate(tmp_path, 0.2), store)
        with reader_of(store):
            for unlucky, book_text in [
                ("commutation", text),
                ("build", text),
                ("release", text),
                ("release", ONE_LIFE),
            ]:
                run = runner_with(lambda task, unlucky=unlucky: full() if task == unlucky else contextlib.nullcontext())
                with pytest.raises(BadInput, match=r"^[^\n]*the disk is full[^\n]*$"):
                    publish_book(book_with_rate(tmp_path, 0.3, book_text), store, run=run)
                assert sorted(path.name for path in (store / "tiny").iterdir()) == [".highest", ".lock", "LATEST", "v1"]
            assert publish_book(book_with_rate(tmp_path, 0.3, text), store).version == "v2"
        assert_whole(store)


@pytest.mark.parametrize(("code", "status"), [(errno.EINVAL, 0), (errno.ENOTSUP, 0), (errno.EIO, 2)])
def test_a_share_may_refuse_to_sync_a_folder_but_a_disk_may_not_fail(tmp_path, monkeypatch, code, status):
    def sync_files_only(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", sync_files_only)
    assert tarifwerk("publish", write_book(tmp_path), "--direct", "--store", tmp_path / "store").status == status


def test_an_address_is_no_folder(tmp_path, monkeypatch):
    book, address = write_book(tmp_path / "book"), "s3://bucket/tariffs"
    monkeypatch.chdir(tmp_path)
    for command in (["publish", book, "--direct", "--store"], ["releases", "--store"], ["init"], ["site"]):
        result = tarifwerk(*command, address)
        assert (result.status, "this is an address" in result.err) == (2, True)
    for call in (lambda: connect(Path(address)), lambda: publish_book(book, Path(address))):
        with pytest.raises(BadInput, match="this is an address"):
            call()
    assert [entry.name for entry in tmp_path.iterdir()] == ["book"]
