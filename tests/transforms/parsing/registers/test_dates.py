from datetime import date

import polars as pl
import pytest

from tarifwerk.config.errors import BadInput
from tarifwerk.transforms.parsing.registers.dates import parse_date, usual_dates


@pytest.mark.parametrize(
    "text",
    [
        *("1950-03-01", "1950/3/1", "1950.03.01", "19500301", "1950-03-01 00:00:00", "1950-03-01T12:30:00Z"),
        *("01.03.1950", "1. 3. 1950", "1 March 1950", "1. März 1950", "01-Mar-1950", "01MAR1950", "1er mars 1950"),
        *("March 1st, 1950", "Wednesday, 1 March 1950", "1 de marzo de 1950", "'1950-03-01", "Mar 1, 1950 12:00 AM"),
    ],
)
def test_spellings(text):
    assert parse_date(text) == date(1950, 3, 1)


def test_the_order_of_day_and_month_is_evident_or_stated():
    assert parse_date("13/02/1950") == parse_date("2/13/1950") == date(1950, 2, 13)
    assert parse_date("02/02/1950") == date(1950, 2, 2)
    assert parse_date("01/02/1950", "dmy") == parse_date("02.01.1950", "mdy") == date(1950, 2, 1)


@pytest.mark.parametrize("order", [None, "dmy", "mdy"])
def test_the_quick_reading_gives_a_date_only_where_the_full_one_gives_the_same(order):
    parts = [
        (y, f"{m:02}", f"{d:02}") for y in (1199, 1200, 1900, 2000) for m in (0, 2, 12, 13) for d in (0, 3, 29, 31)
    ]
    texts = [text for y, m, d in parts for text in (f"{y}-{m}-{d}", f"{d}.{m}.{y}", f"{m}.{d}.{y}")]
    read = pl.DataFrame({"text": texts}).with_columns(day=usual_dates(pl.col("text"), order)).drop_nulls()
    assert read.height > 20 and read["day"].to_list() == [parse_date(text, order) for text in read["text"]]


@pytest.mark.parametrize(
    ("text", "order", "message"),
    [
        ("01/02/1950", None, "the day or the month first. Add date_order"),
        ("01-02-1950", None, "the day or the month first"),
        ("13/02/1950", "mdy", 'no day of the calendar in date_order = "mdy"'),
        ("02.13.1950", None, "no day of the calendar"),
        ("1900-02-29", None, "no day of the calendar"),
        ("01.02.50", "dmy", "century"),
        ("1-Feb-50", None, "century"),
        ("18295", None, "count of days"),
        ("1950", None, "a year alone"),
        ("1 jui 1950", None, "not a date"),
        ("1950-02-01?", None, "not a date"),
        ("before Feb 1950", None, "not a date"),
    ],
)
def test_refusals(text, order, message):
    with pytest.raises(BadInput, match=message):
        parse_date(text, order)
