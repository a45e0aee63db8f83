"""A book's `url`, against a real web server."""

import base64
import gzip
import hashlib
import os
import shutil
from contextlib import contextmanager
from datetime import UTC, datetime

import pytest

from support.publishing import TINY_TABLE, publish_book, publish_text, runner_with, select, tarifwerk, write_book
from support.releases import ONE_LIFE, flip
from tarifwerk.flows import compute
from tarifwerk.flows.runtime import downloads
from tarifwerk.flows.runtime import web as client
from tarifwerk.flows.runtime.files import SHIPPED_BOOKS
from tarifwerk.flows.store.release import open_release, versions

CHANGED = TINY_TABLE.replace("61,0.2", "61,0.3")
SHA256 = hashlib.sha256(TINY_TABLE.encode()).hexdigest()


@pytest.fixture
def publish(web, tmp_path):
    web.offer("/men.csv", TINY_TABLE)

    def run(*options, keys="", url=f"{web.address}/men.csv"):
        book = write_book(tmp_path, ONE_LIFE.replace('path = "men.csv"', f'url = "{url}"\n{keys}'))
        return tarifwerk("publish", book, "--direct", "--store", tmp_path / "store", *options)

    return run


def rate_at_61(tmp_path):
    return tarifwerk("sql", "select qx from life_table where age = 61", "--store", tmp_path / "store").out.split()[-1]


def test_the_release_holds_bytes_address_and_time_and_is_rebuilt_with_no_network(web, publish, tmp_path):
    before = datetime.now(UTC).replace(microsecond=0)
    assert publish().status == 0
    release, url = open_release(tmp_path / "store"), f"{web.address}/men.csv"
    assert release.intact(release.inputs[url]).read_text() == TINY_TABLE
    assert release.manifest.mortality["men"]["source"] == url
    assert before <= datetime.fromisoformat(release.manifest.downloads[url]["fetched"]) <= datetime.now(UTC)
    assert tarifwerk("verify", "--rebuild", "--store", tmp_path / "store").status == 0
    assert web.requests == [("/men.csv", 200)]


def test_an_unchanged_file_is_not_sent_again_and_a_changed_one_is_a_version(web, publish, tmp_path):
    publish()
    assert "v1 is up to date" in publish().out
    assert "Published tiny v2" in publish(keys="# edited").out
    web.offer("/men.csv", TINY_TABLE)  # another ETag for the same bytes
    assert "v2 is up to date" in publish(keys="# edited").out
    web.offer("/men.csv", CHANGED)
    assert "Published tiny v3" in publish().out
    assert "Published tiny v4" in publish("--force").out
    assert [status for _, status in web.requests] == [200, 304, 304, 200, 200, 200]
    assert rate_at_61(tmp_path) == "0.3"


def test_a_changed_download_is_told_for_each_section_that_reads_it(web, publish, tmp_path):
    women = f'[mortality.women]\nurl = "{web.address}/men.csv"'
    publish(keys=women)
    web.offer("/men.csv", CHANGED)
    publish(keys=women)
    told = open_release(tmp_path / "store").manifest.changes["inputs"]
    assert told == [f"The download for mortality.{name} changed." for name in ("men", "women")]


def test_a_date_serves_as_a_condition_unless_another_file_could_stand_under_it(web, publish, tmp_path):
    now = "Thu, 01 Jan 2099 00:00:00 GMT"
    web.answers["/men.csv"] = [
        lambda h: (
            h.answer(304) if h.headers["if-modified-since"] else h.answer(200, TINY_TABLE.encode(), last_modified=now)
        )
    ]
    publish(), publish()
    del web.answers["/men.csv"]
    (web.folder / "men.csv").write_text(CHANGED)
    os.utime(web.folder / "men.csv", (1e9, 1e9))
    publish(), publish()
    assert [status for _, status in web.requests] == [200, 200, 200, 304, 200]  # the last is HEAD
    (web.folder / "men.csv").write_text(TINY_TABLE)
    os.utime(web.folder / "men.csv", (9e8, 9e8))
    publish()
    assert rate_at_61(tmp_path) == "0.2"


def test_a_file_of_no_stated_length_must_come_twice_alike(web, publish):
    def unframed(text):
        return lambda h: h.answer(200, text.encode(), content_length=None)

    web.answers["/men.csv"] = [unframed(TINY_TABLE[:-7]), unframed(TINY_TABLE)]
    assert "may have broken off" in publish().err
    assert publish().status == 0


def test_a_damaged_copy_is_not_built_on(web, publish, tmp_path):
    publish()
    release = open_release(tmp_path / "store")
    flip(release.path / release.inputs[f"{web.address}/men.csv"].path, 20)
    assert "Published tiny v2" in publish(keys="# edited").out
    assert (web.requests[-1][1], rate_at_61(tmp_path)) == (200, "0.2")


def test_passing_faults_are_tried_again(web, publish, tmp_path, monkeypatch):
    monkeypatch.setattr(client, "SILENT_SECONDS", 0.5)
    client._client.cache_clear()
    web.answers["/men.csv"][:0] = [
        lambda h: h.answer(503, retry_after="0"),
        lambda h: h.answer(200, TINY_TABLE[:20].encode(), content_length=len(TINY_TABLE)),
        lambda h: h.rfile.read(1),  # says nothing until the client leaves
    ]
    try:
        assert publish().status == 0
        assert open_release(tmp_path / "store").manifest.mortality["men"]["sha256"] == SHA256
    finally:
        client._client.cache_clear()


@pytest.mark.parametrize(
    ("answer", "words", "tries"),
    [
        (lambda h: h.answer(404), "404 Not Found. Correct `url`", 1),
        (lambda h: h.answer(401), ".netrc", 1),
        (lambda h: h.answer(503), "503 Service Unavailable, in 4 tries", 4),
        (lambda h: h.answer(206, TINY_TABLE[:27].encode()), "206", 1),
        (lambda h: h.answer(200, TINY_TABLE[:27].encode(), content_length=99), "connection failed", 4),
        (lambda h: h.answer(200), "empty", 1),
        (lambda h: h.answer(200, b"<!DOCTYPE html><h1>Maintenance</h1>"), "a web page with no table", 1),
        (lambda h: h.answer(200, b"<html><table><tr><td>Error<td>500<tr><td>Try<td>later</table>"), "no table by", 1),
        (lambda h: h.answer(200, b'{"error": "quota"}'), "JSON", 1),
        (lambda h: h.answer(302, location="file:///men.csv"), "http or https", 1),
        (lambda h: h.answer(302, location="/men.csv"), "http or https", 21),
        (lambda h: h.answer(200, b"x", content_length=2**21), "over the limit of 1 MB", 1),
        (lambda h: h.answer(200, b"x" * 2**21, content_length=None), "over the limit of 1 MB", 1),
        (lambda h: h.answer(200, gzip.compress(b"x" * 2**21), content_encoding="gzip"), "over the limit of 1 MB", 1),
    ],
)
def test_a_bad_answer_fails_the_run_and_the_release_stands(web, publish, tmp_path, monkeypatch, answer, words, tries):
    monkeypatch.setattr(downloads, "MAX_FILE_BYTES", 2**20)
    publish()
    web.answers["/men.csv"] = [answer]
    result = publish()
    assert (result.status, result.err.count("\n"), len(web.requests) - 1) == (2, 1, tries)
    assert words in result.err
    assert f"{web.address}/men.csv: " in result.err
    assert versions(tmp_path / "store", "tiny") == ["v1"]


def test_a_hash_pins_a_download_or_a_file(web, publish, tmp_path):
    assert publish(keys=f'sha256 = "{SHA256.upper()}"').status == 0
    web.offer("/men.csv", CHANGED)
    result = publish(keys=f'sha256 = "{SHA256.upper()}"')
    assert (result.status, hashlib.sha256(CHANGED.encode()).hexdigest() in result.err) == (2, True)
    assert rate_at_61(tmp_path) == "0.2"
    for source in ('path = "men.csv"', 'deaths = "men.csv"'):
        book = write_book(tmp_path, ONE_LIFE.replace('path = "men.csv"', f'{source}\nsha256 = "{"0" * 64}"'))
        assert "`sha256` pins" in tarifwerk("publish", book, "--dry-run").err


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('url = "file:///men.csv"', "only http and https"),
        ('url = "ftp://me:hunter2@{host}/men.csv"', "only http and https"),
        ('url = "men.csv"', "only http and https"),
        ('url = "http://me:hunter2@{host}/men.csv"', "holds a login"),
        ('deaths = "http://me:hunter2@{host}/men.csv"', "holds a login"),
        ('url = "http://{host}/men.csv?api_key=hunter2"', 'a secret in "api_key"'),
        ('url = "http://{host}/men.csv?a=1;accessToken=hunter2"', 'a secret in "accessToken"'),
        ('path = "http://{host}/men.csv"', "Write `url` in place of `path`"),
        ('path = "men.csv"\nsha256 = "abc"', "64 digits"),
        (f'soa = 2585\nsha256 = "{SHA256}"', "belongs beside"),
    ],
)
def test_what_is_not_fetched(web, tmp_path, keys, words):
    keys = keys.replace("{host}", web.address.removeprefix("http://"))
    book = write_book(tmp_path, ONE_LIFE.replace('path = "men.csv"', keys))
    result = tarifwerk("publish", book, "--direct", "--store", tmp_path / "store")
    assert (result.status, words in result.err, "hunter2" in result.err, web.requests) == (2, True, False, [])


def test_a_login_comes_from_netrc_and_is_not_stored(web, publish, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login me password hunter2\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    login = f"Basic {base64.b64encode(b'me:hunter2').decode()}"
    web.answers["/men.csv"] = [
        lambda h: h.answer(200 if h.headers["authorization"] == login else 401, CHANGED.encode())
    ]
    client._client.cache_clear()
    try:
        assert publish().status == 0
    finally:
        client._client.cache_clear()
    assert not [file for file in (tmp_path / "store").rglob("*.*") if b"hunter2" in file.read_bytes()]


BASIS = """
name = "basis"
[mortality.men]
path = "men.csv"
improvement = { path = "scale.csv", base_year = 2000, birth_year = 1960 }
[curves.euro]
path = "euro.csv"
[rates.lapse]
path = "lapse.csv"
[plans.p]
x = { mortality = "men" }
curve = "euro"
states = { lapsed = { ends = true } }
moves = [{ to = "lapsed", rate = "lapse" }]
benefits = [{ pay = "annuity", on = "x", amount = 100 }]
"""


@pytest.mark.parametrize("name", ["basis", "fund", "oldenburg"])
def test_a_url_gives_what_its_path_gives_in_every_section(web, tmp_path, name):
    shutil.copytree(SHIPPED_BOOKS, web.folder, dirs_exist_ok=True)
    (web.folder / "scale.csv").write_text("age,improvement\n" + "".join(f"{age},0.01\n" for age in range(60, 65)))
    (web.folder / "euro.csv").write_text("term,rate\n1,0.01\n3,0.02\n")
    (web.folder / "lapse.csv").write_text("year,rate\n1,0.1\n2,0.05\n")
    text = BASIS if name == "basis" else (SHIPPED_BOOKS / f"{name}.toml").read_text(encoding="utf-8")
    publish_book(write_book(web.folder, text), tmp_path / "by_path")
    publish_text(tmp_path, text.replace('path = "', f'url = "{web.address}/'))
    by_path, by_url = open_release(tmp_path / "by_path"), open_release(tmp_path / "store")
    assert by_url.table_files == by_path.table_files
    assert sorted(web.asked_for(".csv")) == [f"/{path}" for path in by_path.manifest.user_files]


def test_a_notebook_and_inspect_fetch_too(web):
    web.offer("/men.csv", CHANGED)
    table = compute({"mortality": {"men": {"url": f"{web.address}/men.csv"}}, "grid": {"interest": 0.0}}, "life_table")
    assert table["qx"][1] == 0.3
    assert f'url = "{web.address}/men.csv"' in tarifwerk("inspect", f"{web.address}/men.csv").out


def test_a_run_that_is_overtaken_does_not_publish_its_older_download(web, publish, tmp_path):
    publish("--dry-run")
    book, store = tmp_path / "book.toml", tmp_path / "store"

    @contextmanager
    def overtaken(task):
        yield
        if task == "load":
            web.offer("/men.csv", CHANGED)
            publish_book(book, store)

    result = publish_book(book, store, run=runner_with(overtaken))
    assert (result.version, result.is_new) == ("v1", False)
    assert select(result, "select qx from life_table where age = 61").item() == 0.3
