"""Filtered downloads, against the same filter in SQL."""

import io
import re
from datetime import datetime

import openpyxl
import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

from tarifwerk.flows.site import downloads, selection
from tarifwerk.flows.store.catalog import connect

pytestmark = pytest.mark.slow
TWO_LIVES = "/tiny/latest/tables/two_lives"


def in_sql(store, query):
    with connect(store) as connection:
        return connection.sql(query).pl()


@pytest.mark.parametrize("batch_rows", [selection.BATCH_ROWS, 7])
@pytest.mark.parametrize(
    ("query", "where"),
    [
        ("", "true"),
        ("interest=0.04&frequency=12&age_x=61..63", "interest = 0.04 and frequency = 12 and age_x between 61 and 63"),
        ("interest=4%25&age_x=..61&age_y=63..", "interest = 0.04 and age_x <= 61 and age_y >= 63"),
        ("age_x=60,63..64&timing=advance,arrears", "age_x in (60, 63, 64)"),
        ("age_y=60&age_y=62&timing=arrears", "age_y in (60, 62) and timing = 'arrears'"),
        ("joint_annuity=1.2..2&interest=-0.01..0.01", "joint_annuity between 1.2 and 2 and interest = 0"),
    ],
)
def test_every_format_holds_the_rows_that_sql_gives(web, store, monkeypatch, batch_rows, query, where):
    for module in (selection, downloads):
        monkeypatch.setattr(module, "BATCH_ROWS", batch_rows)
    expected = in_sql(store, f"select * from two_lives where {where}")
    assert expected.height

    def get(form, more=""):
        return io.BytesIO(web.get(f"{TWO_LIVES}.{form}?{query}{more}").content)

    assert pl.read_csv(get("csv")).equals(expected)
    assert pl.read_parquet(get("parquet")).equals(expected)
    assert pl.read_csv(get("csv", "&csv_dialect=semicolon"), separator=";", decimal_comma=True).equals(expected)
    assert_frame_equal(pl.read_excel(get("xlsx")).cast(expected.schema), expected, rel_tol=1e-15, abs_tol=0)


def test_columns_are_picked_and_keep_their_meaning(web):
    table = pq.read_table(io.BytesIO(web.get(f"{TWO_LIVES}.parquet?columns=joint_annuity,age_x&age_y=60").content))
    assert table.column_names == ["joint_annuity", "age_x"] and table.num_rows == 40
    assert table.schema.field("age_x").metadata[b"unit"] == b"years"


def test_a_download_is_streamed_named_and_can_be_revalidated(web):
    first = web.get(f"{TWO_LIVES}.csv?interest=0")
    assert first.headers["transfer-encoding"] == "chunked"
    assert first.headers["content-disposition"] == 'attachment; filename="tiny-v2-two_lives.csv"'
    assert web.head(f"{TWO_LIVES}.csv?interest=0").headers["etag"] == first.headers["etag"]
    known = {"if-none-match": first.headers["etag"]}
    assert web.get(f"{TWO_LIVES}.csv?interest=0", headers=known).status_code == 304
    assert web.get(f"{TWO_LIVES}.csv?interest=0.04", headers=known).status_code == 200


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("intrest=0.04", 'Did you mean "interest"?'),
        ("columns=age_x,nothing", 'no column "nothing"'),
        ("interest=4", 'has no "4.0". It has 0.0, 0.04.'),
        ("interest=0,04", '"04" cannot be read'),
        ("interest=0,0.05", 'has no "0.05"'),
        ("interest=nan", "cannot be read"),
        ("interest=", "cannot be read"),
        ("age_x=63..61", "Write 61..63."),
        ("age_x=60...62", "cannot be read"),
        ("age_x=..", "cannot be read"),
        ("age_x=60.5", "a whole number"),
        ("age_x=70..80", "no value in that range"),
        (f"age_x={'9' * 30}", "cannot be read"),
        (f"age_x={'60,' * 600}60", "at most 500"),
        ("age_x=60 or 1=1", "cannot be read"),
        ("timing=advance' or ''='", "It has advance, arrears."),
        ("sql=select 1", 'no column "sql"'),
        ("csv_dialect=tab", "comma, semicolon"),
    ],
)
def test_a_bad_filter_is_refused_with_its_cure(web, query, message):
    answer = web.get(f"{TWO_LIVES}.csv?{query}")
    assert answer.status_code == 400 and message in answer.json()["error"]


def test_a_filter_that_no_row_meets_gives_no_empty_file(web):
    answer = web.get(f"{TWO_LIVES}.csv?joint_annuity=100..")
    assert answer.status_code == 404 and "no row" in answer.text


def test_too_much_for_excel_is_refused_with_a_filter_that_works(web, monkeypatch):
    monkeypatch.setattr(downloads, "EXCEL_ROWS", 51)
    refused = web.get(f"{TWO_LIVES}.xlsx")
    cure = re.search(r"Filter by (\S+),", refused.json()["error"])[1]
    assert (refused.status_code, cure) == (400, "interest=0.0&frequency=1")
    assert pl.read_excel(io.BytesIO(web.get(f"{TWO_LIVES}.xlsx?{cure}").content)).height == 50


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ({"day": "2000-01-01.."}, "</script>"),
        ({"paid": "true"}, "'=SUM"),
        ({"^<b>.*$": "1.5"}, "'=SUM"),
        ({"note": 'Müller; "a, b"'}, '"Müller'),
    ],
)
def test_a_books_own_columns_can_be_filtered(web, query, first):
    _, row = web.get("/tiny/v2/tables/notes.csv", params=query).text.splitlines()
    assert row.startswith(first)


def test_an_excel_slice_keeps_text_as_text_and_states_its_basis(web):
    workbook = openpyxl.load_workbook(io.BytesIO(web.get("/tiny/v2/tables/notes.xlsx").content))
    sheet = workbook["notes"]
    assert (sheet["A3"].value, sheet["A3"].data_type) == ("=SUM(A1)", "s")
    assert [sheet["C2"].value, sheet["C3"].value] == [datetime(2026, 1, 31), "1779-01-31"]
    assert sheet.freeze_panes == "A2" and ("Filter", "none") in workbook["Basis"].values
