"""`[deliver]`, to a folder and to a real S3 server."""

import itertools
import json
import os
import shutil
import socket
import sys
import zipfile

import pytest

from support.publishing import tarifwerk, write_book
from support.releases import ONE_LIFE, book_with_rate, flip
from tarifwerk.flows import BadInput, connect
from tarifwerk.flows.runtime.files import SHIPPED_BOOKS
from tarifwerk.flows.runtime.places import Folder
from tarifwerk.flows.site.delivery import BookDelivery
from tarifwerk.flows.store.release import open_release, versions

REFUSAL = "<Error><Code>InvalidAccessKeyId</Code><Message>We know no key {}.</Message></Error>"


def publish(folder, to="public", qx=0.2, keys="", text=ONE_LIFE):
    book = book_with_rate(folder, qx, f"{text}[deliver]\nto = {json.dumps(str(to))}\n{keys}")
    return tarifwerk("publish", book, "--direct", "--store", folder / "store")


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file() and not file.name.startswith(("delivery.", ".tarif")))
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def rate_at_61(store, **options):
    return connect(store, **options).sql("select qx from life_table where age = 61").fetchall()[0][0]


def test_a_delivered_site_is_the_static_site_with_a_pointer(tmp_path):
    publish(tmp_path)
    assert "Delivered to" in publish(tmp_path, qx=0.3).out
    tarifwerk("site", tmp_path / "site", "--store", tmp_path / "store")
    assert contents(tmp_path / "public") == contents(tmp_path / "site") | {"tiny/LATEST": b"v2\n"}
    assert tarifwerk("verify", "--all", "--store", tmp_path / "public").status == 0
    own = {file.stat().st_ino for file in (tmp_path / "store").rglob("*")}
    assert not own & {file.stat().st_ino for file in (tmp_path / "public").rglob("*")}


def test_a_bucket_gets_only_what_changed_with_types_and_the_pointer_last(s3, tmp_path):
    publish(tmp_path, s3.to)
    s3.writes.clear()
    assert f"{s3.to} is up to date." in publish(tmp_path, s3.to).out
    assert s3.writes == []
    publish(tmp_path, s3.to, text=ONE_LIFE.replace("[1, 12]", "[1, 4]"))
    sent = [key for how, key in s3.writes if how == "PUT"]
    assert "tiny/v2/parquet/single_life/single_life-00001.parquet" in sent
    assert ("COPY", "tiny/v2/parquet/life_table/life_table-00001.parquet") in s3.writes
    assert not [key for key in sent if key.startswith(("tiny/v1/", "tiny/latest/", "site."))]
    assert [key for _, key in s3.writes if key.startswith("tiny/v2/")][-1] == "tiny/v2/datapackage.json"
    assert s3.writes[-1] == ("PUT", "tiny/LATEST")
    types = {key.rpartition(".")[2]: s3.get(key)["ContentType"].removesuffix("; charset=utf-8") for key in s3.names()}
    assert types.items() >= {
        ("html", "text/html"),
        ("css", "text/css"),
        ("js", "text/javascript"),
        ("csv", "text/csv"),
        ("parquet", "application/vnd.apache.parquet"),
        ("json", "application/json"),
        ("tiny/LATEST", "text/plain"),
    }
    assert s3.get("tiny/latest/index.html")["ContentType"] == "text/html; charset=utf-8"


@pytest.mark.parametrize("site", ["true", "false"])
def test_personal_tables_and_inputs_stay_at_home(tmp_path, site):
    shutil.copytree(SHIPPED_BOOKS / "fund", tmp_path / "fund")
    publish(tmp_path, keys=f"site = {site}", text=(SHIPPED_BOOKS / "fund.toml").read_text(encoding="utf-8"))
    own, delivered = open_release(tmp_path / "store"), contents(tmp_path / "public")
    personal = {name for name, table in own.tables.items() if table.personal}
    assert personal
    assert open_release(tmp_path / "public").tables.keys() == own.tables.keys() - personal
    assert not [path for path in delivered if {"inputs", *personal} & set(path.split("/"))]
    assert not [path for path, content in delivered.items() if b"1769-05-08" in content]
    assert ("index.html" in delivered, "fund/latest/index.html" in delivered) == (site == "true",) * 2


class Killed(BaseException):
    pass


class DyingFolder(Folder):
    def __init__(self, path, writes):
        super().__init__(path)
        self.left = itertools.count(writes, -1)

    def _replacing(self, path):
        if next(self.left) <= 0:
            (self.path / path).parent.mkdir(parents=True, exist_ok=True)
            if "/" in path:
                (self.path / path).with_name(".pending-left").write_text("half")
            raise Killed
        return super()._replacing(path)


def test_cut_short_anywhere_readers_get_a_whole_release_and_the_next_delivery_finishes(tmp_path):
    text = f"{ONE_LIFE}[output]\nformats = ['parquet']\n"
    publish(tmp_path, text=text)
    first = shutil.copytree(tmp_path / "public", tmp_path / "first")
    publish(tmp_path, qx=0.3, text=text)
    whole, seen = contents(tmp_path / "public"), set()
    for writes in itertools.count():
        there = shutil.copytree(first, tmp_path / str(writes))
        try:
            BookDelivery(tmp_path / "store" / "tiny", DyingFolder(there, writes), False, "").run()
            break
        except Killed:
            seen.add(rate_at_61(there))
        for manifest in there.glob("tiny/v*/datapackage.json"):
            release = open_release(there, version=manifest.parent.name)
            assert all(map(release.intact, release.files))
        assert BookDelivery(tmp_path / "store" / "tiny", Folder(there), True, "").run().is_new
        assert contents(there) == whole
    assert (seen, writes > 10) == ({0.2}, True)


def test_a_refused_delivery_is_finished_by_an_unchanged_run_and_no_key_is_shown(s3, tmp_path):
    publish(tmp_path, s3.to)
    key = os.environ["AWS_ACCESS_KEY_ID"]
    s3.before_write = lambda path: REFUSAL.format(key) if "v2/csv/single_life" in path else None
    result = publish(tmp_path, s3.to, qx=0.3)
    assert (result.status, key in result.err) == (2, False)
    assert "tiny v2 is published, but not delivered" in result.err
    assert "We know no key AWS_ACCESS_KEY_ID" in result.err
    assert rate_at_61(s3.to) == 0.2
    with pytest.raises(BadInput, match=r'no version "v2"\. It has: v1\.'):
        connect(s3.to, version="v2")
    s3.before_write, before = lambda path: None, set(s3.writes)
    s3.writes.clear()
    assert "v2 is up to date" in publish(tmp_path, s3.to, qx=0.3).out
    assert rate_at_61(s3.to) == 0.3
    assert not [write for write in s3.writes if write in before and write[1].startswith(("tiny/v1/", "tiny/v2/"))]


def test_a_run_that_fails_still_finishes_the_delivery_but_not_to_a_place_that_was_left(tmp_path):
    publish(tmp_path)
    (tmp_path / "public" / "tiny" / "LATEST").unlink()
    assert publish(tmp_path, qx="many").status == 2
    assert rate_at_61(tmp_path / "public", book="tiny") == 0.2
    assert (tmp_path / "public" / "tiny" / "LATEST").exists()
    shutil.rmtree(tmp_path / "public")
    assert publish(tmp_path, "private", qx="many").status == 2
    assert not (tmp_path / "public").exists()


def test_what_is_lost_or_altered_there_is_sent_again(tmp_path):
    publish(tmp_path), publish(tmp_path, qx=0.3)
    whole, there = contents(tmp_path / "public"), tmp_path / "public" / "tiny"
    flip(next(there.glob("v2/csv/single_life/*")), 200)
    shutil.rmtree(there / "v1" / "tables")
    (there.parent / "site.css").write_text("")
    assert "Delivered to" in publish(tmp_path, qx=0.3).out
    assert contents(tmp_path / "public") == whole


def test_books_share_a_destination_and_pruned_versions_stay(tmp_path):
    there = tmp_path / "public"
    publish(tmp_path / "a", there), publish(tmp_path / "a", there, qx=0.3)
    tarifwerk("prune", "--keep", 1, "--store", tmp_path / "a" / "store")
    publish(tmp_path / "b", there, text=ONE_LIFE.replace("tiny", "other"))
    publish(tmp_path / "a", there, qx=0.4)
    assert (there / "books.txt").read_text().split() == ["other", "tiny"]
    assert (there / "tiny" / "versions.txt").read_text().split() == ["v1", "v2", "v3"]
    assert all(f'href="{link}/index.html"' in (there / "index.html").read_text() for link in ("tiny/v1", "other/v1"))
    shutil.rmtree(there / "tiny" / "v1")
    (there / "other" / "delivery.json").write_text("")
    assert "other is left off the list" in publish(tmp_path / "a", there, qx=0.4).err
    assert (there / "tiny" / "versions.txt").read_text().split() == ["v2", "v3"]
    assert "tiny/v1" not in (there / "index.html").read_text()


def test_without_the_site_no_stale_page_stays(tmp_path):
    publish(tmp_path), publish(tmp_path, qx=0.3, keys="site = false")
    assert not [path for path in contents(tmp_path / "public" / "tiny") if path.endswith((".html", ".js"))]
    assert not (tmp_path / "public" / "tiny" / "latest").exists()
    assert "tiny/" not in (tmp_path / "public" / "index.html").read_text()


class CaseBlindFolder(Folder):
    def read(self, path):
        return super().read(path) or super().read(path.lower())


def test_a_site_on_a_disk_that_ignores_case_has_latest_alone(tmp_path):
    publish(tmp_path, keys="site = false")
    BookDelivery(tmp_path / "store" / "tiny", CaseBlindFolder(tmp_path / "public"), True, "").run()
    assert [entry.name for entry in (tmp_path / "public" / "tiny").glob("[lL]*")] == ["latest"]
    assert rate_at_61(tmp_path / "public") == 0.2


@pytest.mark.parametrize("foreign", ["index.html", "books.txt", "tiny/v1/notes.txt"])
def test_nothing_foreign_is_overwritten(tmp_path, foreign):
    (file := tmp_path / "public" / foreign).parent.mkdir(parents=True)
    file.write_text("mine")
    result = publish(tmp_path)
    assert (result.status, "no record says" in result.err) == (2, True)
    assert contents(tmp_path / "public") == {foreign: b"mine"}


def test_a_store_from_a_backup_neither_moves_readers_back_nor_replaces_a_version(tmp_path):
    publish(tmp_path)
    backup = shutil.copytree(tmp_path / "store", tmp_path / "backup")
    publish(tmp_path, qx=0.3)
    shutil.rmtree(tmp_path / "store")
    backup.rename(tmp_path / "store")
    for qx in (0.2, 0.4):
        assert "holds v2, which this store lacks or has with other contents" in publish(tmp_path, qx=qx).err
        assert rate_at_61(tmp_path / "public") == 0.3
    shutil.rmtree(tmp_path / "public" / "tiny" / "v2")
    assert publish(tmp_path, qx=0.4).status == 0
    assert rate_at_61(tmp_path / "public") == 0.4
    assert contents(tmp_path / "public/tiny/latest").items() <= contents(tmp_path / "public/tiny/v2").items()


def test_a_written_site_is_not_taken_over(tmp_path):
    tarifwerk("publish", write_book(tmp_path, ONE_LIFE), "--direct", "--store", tmp_path / "store")
    tarifwerk("site", tmp_path / "public", "--with-inputs", "--store", tmp_path / "store")
    before = contents(tmp_path / "public")
    assert "no record says" in publish(tmp_path).err
    assert contents(tmp_path / "public") == before


def test_a_folder_may_lie_in_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    publish(tmp_path, "~/public")
    assert rate_at_61(tmp_path / "home" / "public") == 0.2


def test_no_address_of_a_register_and_no_parameter_is_given_out(web, tmp_path, monkeypatch):
    monkeypatch.setenv("TARIFWERK_NOTIFY", web.hook)
    register = (SHIPPED_BOOKS / "fund" / "made_up_register.csv").read_text(encoding="utf-8")
    text = (SHIPPED_BOOKS / "fund.toml").read_text(encoding="utf-8") + '[output]\nformats = ["xlsx"]\n'
    text = text.replace('builtin = "suessmilch_baumann"', f'url = "{web.address}/t.csv?licence=hunter2"')
    shutil.copy(SHIPPED_BOOKS.with_name("tables") / "suessmilch_baumann.csv", web.folder / "t.csv")
    for link, amount in (("hunter2", 200), ("hunter2", 300), ("hunter22", 300)):
        web.offer(f"/{link}", register.replace(",200,", f",{amount},"))
        keys = f'url = "{web.address}/{link}"\nignore = ["what gives a warning"]'
        book = text.replace('path = "fund/made_up_register.csv"', keys)
        assert publish(tmp_path, text=book).status == 0
    delivered = contents(tmp_path / "public")
    workbook = zipfile.ZipFile(tmp_path / "public/fund/v3/xlsx/fund.xlsx")
    delivered |= {name: workbook.read(name) for name in workbook.namelist()} | {"notices": str(web.notices).encode()}
    assert [path for path, content in delivered.items() if b"hunter2" in content] == []
    assert "The download for valuations.fund changed." in web.notices[1]["message"]
    page = delivered["fund/v3/index.html"].decode()
    assert (f"{web.address}/t.csv?…" in page, "valuations.fund: its download: " in page) == (True, True)


def test_a_damaged_release_is_not_delivered_and_holds_up_no_later_one(tmp_path):
    tarifwerk("publish", write_book(tmp_path, ONE_LIFE), "--direct", "--store", tmp_path / "store")
    flip(next(tmp_path.glob("store/tiny/v1/csv/single_life/*")), 200)
    result = publish(tmp_path, qx=0.3)
    assert (result.status, "tiny v1 is not delivered" in result.err) == (0, True)
    assert versions(tmp_path / "public", "tiny") == ["v2"]


@pytest.mark.parametrize(
    ("to", "words"),
    [
        ("store", "overlaps the store"),
        ("store/public", "overlaps the store"),
        ("men.csv", "is a file"),
        ("s3://key:hunter2@bucket/x", "AWS_ACCESS_KEY_ID"),
        ("s3://bucket/../x", '"s3://bucket/folder"'),
        ("sftp://me:hunter2@127.0.0.1/x", "No other address"),
    ],
)
def test_a_bad_destination_is_refused_before_anything_is_built(tmp_path, to, words):
    result = publish(tmp_path, to)
    assert (result.status, words in result.err, "hunter2" in result.err) == (2, True, False)
    assert "book.toml: deliver.to: " in result.err
    assert not (tmp_path / "store").exists()


def test_faults_of_the_bucket_are_told_in_words(s3, tmp_path, monkeypatch):
    assert "bucket does not exist" in publish(tmp_path, "s3://no-such-bucket").err
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        result = publish(tmp_path, "s3://no-such-bucket")
    assert (result.status, result.err.count("\n"), "AWS_ENDPOINT_URL" in result.err) == (2, 2, True)
    monkeypatch.setitem(sys.modules, "s3fs", None)
    assert 'pip install ".[s3]"' in publish(tmp_path, s3.to).err
