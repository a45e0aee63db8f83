"""A release says how its curves and rates were read, wherever it tells of its basis."""

import json
import zipfile

import pytest

from support.publishing import tarifwerk, write_book
from tarifwerk.flows.store.release import open_release
from tarifwerk.flows.tasks.book_files import BookFiles

BOOK = """
name = "tiny"
[mortality.unisex]
blend = { men = 0.5, women = 0.5 }
[mortality.men]
path = "men.csv"
[mortality.women]
path = "men.csv"
scale = 0.5
[curves.euro]
path = "euro.csv"
[curves.up]
of = "euro"
shift = "1%"
[rates.lapse]
by_year = ["10%", "8%"]
[grid]
interest = 0.04
[output]
formats = ["parquet", "xlsx"]
"""
READ_AS = "spot rates for terms 1 to 3; 1 missing term is interpolated"


@pytest.fixture
def published(tmp_path):
    (tmp_path / "euro.csv").write_text("term,rate\n1,0.01\n3,0.02\n")
    result = tarifwerk("publish", write_book(tmp_path, BOOK), "--direct", "--store", tmp_path / "store")
    assert result.status == 0, result.err
    return result


def test_the_run_the_manifest_the_workbook_and_the_site(tmp_path, published):
    release = open_release(tmp_path / "store")
    assert f'note: curves.euro: euro.csv: column B ("rate"): {READ_AS}' in published.err
    assert release.manifest.curves["euro"]["sha256"] == release.inputs["euro.csv"].sha256
    assert release.manifest.rates["lapse"]["read_as"].endswith("10 %, 8 %")
    assert "50 % women (men.csv)" in release.manifest.mortality["unisex"]["source"]
    assert {"curves.euro", "curves.up", "rates.lapse"} < set(BookFiles(tmp_path / "book.toml").plan.sources)
    assert tarifwerk("site", tmp_path / "site", "--store", tmp_path / "store").status == 0
    with zipfile.ZipFile(next(release.path.rglob("*.xlsx"))) as workbook:
        cells = "".join(workbook.read(name).decode() for name in workbook.namelist() if name.endswith(".xml"))
    for text in (cells, (tmp_path / "site/tiny/v1/index.html").read_text(encoding="utf-8")):
        assert all(words in text for words in ("Curve: up", "Rates: lapse", READ_AS))


def test_diff_tells_what_changed(tmp_path, published):
    (tmp_path / "euro.csv").write_text("term,rate\n1,0.015\n3,0.02\n")
    tarifwerk("publish", write_book(tmp_path, BOOK.replace("8%", "7%")), "--direct", "--store", tmp_path / "store")
    assert json.loads(tarifwerk("diff", "--format", "json", "--store", tmp_path / "store").out)["inputs"] == [
        'rates.lapse.by_year changed from ["10%", "8%"] to ["10%", "7%"].',
        "The file euro.csv changed. It is the source of curves.euro, curves.up.",
    ]
