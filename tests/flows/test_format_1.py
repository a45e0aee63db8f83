"""Every later Tarifwerk must pass these on the release in fixtures/format_1. Never make that release again."""

import json
import shutil

import pytest

from support.publishing import FIXTURES, tarifwerk
from tarifwerk.flows import connect
from tarifwerk.flows.store.release import open_release

STORE = FIXTURES / "format_1"


def test_it_opens_and_answers_queries():
    assert open_release(STORE).manifest.format_version == 1
    with connect(STORE) as connection:
        assert connection.sql("select ex_curtate from v1.life_table where age = 60").fetchall() == [
            (pytest.approx(0.9 + 0.72 + 0.36),)
        ]
    assert "tariff_widow (2 rows)" in tarifwerk("tables", "--store", STORE).out
    assert "9 tables" in tarifwerk("releases", "--store", STORE).out
    assert tarifwerk("quote", "widow", "--age-x", 60, "--age-y", 60, "--store", STORE).status == 0


def test_it_verifies_and_rebuilds():
    result = tarifwerk("verify", "--rebuild", "--store", STORE)
    assert result.status == 0, result.out


def test_the_next_release_follows_it_and_is_compared_with_it(tmp_path):
    store = shutil.copytree(STORE, tmp_path / "store")
    release = open_release(store)
    for name, file in release.inputs.items():
        shutil.copy(release.path / file.path, tmp_path / name)
    book = tmp_path / "book.toml"
    book.write_text(book.read_text().replace("amount = 100", "amount = 110"))
    assert "Published tiny v2" in tarifwerk("publish", book, "--direct", "--store", store).out
    changes = json.loads(tarifwerk("diff", "--tolerance", "1e-9", "--format", "json", "--store", store).out)
    tariff = next(entry for entry in changes["tables"] if entry["table"] == "tariff_widow")
    assert (tariff["added"], tariff["removed"], tariff["changed"]) == (0, 0, 2)
    assert tariff["largest"][-1]["relative"] == pytest.approx(0.1, abs=1e-3)
