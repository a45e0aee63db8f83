"""TARIFWERK_NOTIFY, with a real webhook."""

import shutil

import pytest

from support.publishing import tarifwerk, write_book
from support.releases import ONE_LIFE, book_with_rate
from tarifwerk.flows.runtime.files import SHIPPED_BOOKS
from tarifwerk.flows.store.release import open_release

PLAN = '[plans.p]\nx = { mortality = "men" }\nbenefits = [{ pay = "annuity", on = "x", amount = 100 }]\n'


@pytest.fixture
def publish(web, tmp_path, monkeypatch):
    monkeypatch.setenv("TARIFWERK_NOTIFY", web.hook)

    def run(*options, qx=0.2, text=ONE_LIFE + PLAN):
        web.notices.clear()
        return tarifwerk("publish", book_with_rate(tmp_path, qx, text), "--store", tmp_path / "store", *options)

    return run


def titles(web):
    return [(notice["type"], notice["title"]) for notice in web.notices]


def test_a_new_version_is_told_with_its_largest_changes_and_nothing_new_is_silent(web, publish):
    publish("--direct")
    assert titles(web) == [("success", "tiny v1 is published")]
    publish("--direct", qx=0.3)
    (notice,) = web.notices
    assert "The file men.csv changed." in notice["message"]
    assert notice["message"].partition("Largest changes:\n")[2].splitlines()[2].startswith("tariff_p ")
    for options in ([], ["--direct"], ["--dry-run"]):
        assert (publish(*options, qx=0.3).status, web.notices) == (0, [])


def test_a_failed_and_a_held_back_run_are_told_once(web, publish):
    guarded = ONE_LIFE + '[guard]\nmax_change = "1%"\n'
    publish("--direct", text=guarded)
    result = publish("--direct", qx=0.4, text=guarded)
    assert (result.status, titles(web)) == (1, [("failure", "tiny: the run is held back")])
    assert "--accept" in web.notices[0]["message"]
    # The command finds these before it starts Prefect.
    for text, title in ((guarded.replace("frequency", "frequenzy"), "tiny"), ("name = ", "book.toml")):
        result = publish(text=text)
        assert titles(web) == [("failure", f"{title}: the run failed")]
        assert result.err.removeprefix("error: ").strip() in web.notices[0]["message"]


def test_a_version_is_told_once_it_is_delivered(web, publish, tmp_path):
    text, foreign = ONE_LIFE + '[deliver]\nto = "public"\n', tmp_path / "public" / "index.html"
    foreign.parent.mkdir()
    foreign.write_text("mine")
    publish("--direct", text=text)
    assert titles(web) == [("failure", "tiny: the run failed")]
    foreign.unlink()
    publish(text=text)
    assert titles(web) == [("success", "tiny v1 is published")]
    publish(text=text)
    assert web.notices == []


def test_a_notice_that_cannot_be_sent_fails_nothing_and_shows_no_address(web, publish, monkeypatch, caplog):
    caplog.set_level("DEBUG")
    monkeypatch.setenv("TARIFWERK_NOTIFY", f"{web.hook}/broken nosuch://hook-secret {web.hook}")
    result = publish("--direct")
    assert (result.status, len(web.notices)) == (0, 2)
    assert "no notice reached address 1 of" in result.err
    assert "address 2 of TARIFWERK_NOTIFY is none of Apprise's" in result.err
    assert "hook-secret" not in result.out + result.err + caplog.text


def test_a_notice_names_no_personal_table(web, publish, tmp_path):
    shutil.copytree(SHIPPED_BOOKS / "fund", tmp_path / "fund")
    text = (SHIPPED_BOOKS / "fund.toml").read_text(encoding="utf-8")
    for rate in ("0.04", "0.03"):
        book = write_book(
            tmp_path, text.replace("date = 1850-12-31\nassets", f"date = 1850-12-31\ninterest = {rate}\nassets")
        )
        assert tarifwerk("publish", book, "--direct", "--store", tmp_path / "store").status == 0
    release = open_release(tmp_path / "store")
    changed = [entry["table"] for entry in release.manifest.changes["tables"]]
    assert {name in web.notices[-1]["message"].split() for name in changed if release.tables[name].personal} == {False}
    assert "Largest changes" in web.notices[-1]["message"]
