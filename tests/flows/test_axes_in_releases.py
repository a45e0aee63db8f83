"""Whatever reads a release takes a table's key from it."""

import io

import httpx
import openpyxl
import polars as pl
import pytest

from support.publishing import publish_text, select, tarifwerk
from support.site import AXES_BOOK, serving
from tarifwerk.flows import CheckFailed
from tarifwerk.flows.site.server import create_app

CELL = "cover = '=1+1' and term = 3 and age_x = 61 and months_x = 4 and age_y = 60"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return publish_text(tmp_path_factory.mktemp("axes"), AXES_BOOK)


@pytest.fixture(scope="module")
def price(result):
    return select(result, f"select single_premium from tariff_couple where {CELL}").item()


def test_the_workbook_has_the_axes_down_the_side_and_says_what_they_mean(result, price):
    workbook = openpyxl.load_workbook(result.path / "xlsx/tiny.xlsx")
    header, *rows = list(workbook["couple single"].values)[2:]
    assert header == ("Cover", "Term", "Age of x", "Months of x", 60, 61, 62)
    assert {row[:4]: row[4] for row in rows}["=1+1", 3, 61, 4] == pytest.approx(price, rel=1e-15)
    assert {cell.data_type for cell in workbook["couple single"]["A"][3:]} == {"s"}
    basis = {row[0]: row[1] for row in workbook["Basis"].values}
    benefit = "Annuity of 100 a year to y after the death of x, until [term] years after entry."
    assert (basis["Benefits (cover = =1+1)"], basis["Term"]) == (benefit, "2; 3")
    assert basis["Moves"].startswith("x goes from active to lapsed at the rates r, monthly. That ends the plan.")


def test_the_site_filters_and_quotes_by_axis(result, price):
    key = {"cover": "=1+1", "term": 3, "age_y": 60}
    with serving(create_app(result.path.parents[1])) as url, httpx.Client(base_url=url, trust_env=False) as web:
        rows = web.get("/tiny/v1/tables/tariff_couple.parquet", params=key | {"age_x": 61, "months_x": 4})
        assert pl.read_parquet(io.BytesIO(rows.content))["single_premium"].to_list() == [price]
        assert web.get("/tiny/v1/quote/couple", params=key | {"age_x": "61y4m"}).json()["single_premium"] == price
        refusal = web.get("/tiny/v1/quote/couple", params=key | {"age_x": 61.1})
        assert (refusal.status_code, "only `tarifwerk quote` computes" in refusal.json()["error"]) == (400, True)


def test_the_guard_and_diff_know_a_cell_by_its_axes(tmp_path):
    book = AXES_BOOK.replace("reserves = true", "").replace("months = true", "months = false")
    publish_text(tmp_path, book)
    publish_text(tmp_path, book := book.replace("[2, 3]", "[2, 3, 4]"))
    assert "tariff_couple" in (told := tarifwerk("diff", "v1", "v2", "--store", tmp_path / "store").out)
    assert "term=" not in told
    with pytest.raises(CheckFailed, match="cover=<b>full term="):
        publish_text(tmp_path, book.replace("= 200", "= 220"))
