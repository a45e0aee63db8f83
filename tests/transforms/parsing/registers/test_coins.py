"""Tariffs and registers that are written in old coins."""

import io

import pytest
import xlsxwriter
from pytest import approx

from support.fund_examples import TODAY, WIDOWS_PENSION, example_book, jobs_of_book, study
from tarifwerk.config.display import Coins
from tarifwerk.config.errors import BadInput
from tarifwerk.flows.export.display import Display
from tarifwerk.transforms.parsing.registers.coins import parse_coins

GROTE = {"name": "th.", "parts": [["gr.", 72]]}
GROSCHEN = {"name": "th.", "parts": [["gr.", 24], ["pf.", 12]]}
WIDOWS = example_book("oldenburg")["plans"]["widows_pension_as_collected"]
HEAD = "age_x,age_y,single_premium,instalment\n"


@pytest.mark.parametrize(
    ("coins", "texts", "amount"),
    [
        (GROTE, ["22.43", "22:43", "22,43", "22 43", "22 th. 43 gr.", "22Th 43Gr", "22 43/72"], 22.597222),
        (GROTE, ["1.1", "1.01"], 1 + 1 / 72),
        (GROTE, ["1.10"], 1 + 10 / 72),
        (GROTE, ["32.2½", "32.2 1/2", "32 th. 2.5 gr.", "32 th. 2½ gr."], 32 + 2.5 / 72),
        (GROTE, ["—.43", "0.43", "43 gr."], 43 / 72),
        (GROTE, ["22", "22.—", "22 th."], 22),
        (GROSCHEN, ["1833.8", "1833.8.0", "1,833 th. 8 gr.", "1.833 th. 8 gr."], 1833.333333),
        (GROSCHEN, ["2.0.6", "2.-.6", "2 th. 6 pf."], 2 + 6 / 288),
    ],
)
def test_ways_to_write_a_sum(coins, texts, amount):
    assert [parse_coins(text, Coins(**coins)) for text in texts] == approx([amount] * len(texts), abs=5e-7)


@pytest.mark.parametrize(
    "text", ["1.72", "1.833", "1.024", "1.2.3", "-1.1", "1 fl. 2 kr.", "1.5 th.", "th.", "1.1/0", "32.21/2", "2 73/72"]
)
def test_what_is_no_sum_in_grote(text):
    with pytest.raises(BadInput):
        parse_coins(text, Coins(**GROTE))


@pytest.mark.parametrize(
    ("coins", "amount", "text"), [(GROTE, 22.597222, "22 th. 43 gr."), (GROSCHEN, 1833.3333, "1,833 th. 8 gr.")]
)
def test_what_a_page_shows_is_read_back(coins, amount, text):
    shown = Display(None, coins).money(round(amount * 72) / 72, 2)
    assert shown.split() == text.split()
    assert parse_coins(shown, Coins(**coins)) == approx(amount, abs=1e-4)


def audit(folder, content, **keys):
    """The audit's cells, and its warnings."""
    path = "prices.csv" if isinstance(content, str) else "prices.xlsx"
    (folder / path).write_bytes(content.encode() if isinstance(content, str) else content)
    book = {"plans": {"plan": WIDOWS}, "audits": {"it": {"plan": "plan", "path": path, "changes": False} | keys}}
    jobs = jobs_of_book(book, folder, warnings=(warnings := []))
    return jobs[0].build().frames["audit_it"], " ".join(warnings)


def test_the_reviews_instalment_as_coins_and_as_a_decimal(tmp_path):
    rows = HEAD + "30,40,22.43,1.1\n40,30,41.50,1.59\n50,40,43.5,2.24\n"
    readings = [audit(tmp_path, rows, **keys) for keys in ({"coins": GROTE}, {}, {"decimal": "."})]
    assert [round(100 * cells["relative_gap_instalment"][0], 1) for cells, _ in readings] == [-0.3, 8.2, 8.2]
    assert ["look like old coins" in warnings for _, warnings in readings] == [False, True, False]
    assert readings[0][1] == ""


def test_a_matrix_in_coins(tmp_path):
    rows = "Single premium\nage_x \\ age_y;30;40\n30;31 th. 4 gr.;22:43\n40;41.50;—\n"
    cells, _ = audit(tmp_path, rows, coins=GROTE)
    assert (72 * cells["charged_single_premium"]).to_list() == approx([31 * 72 + 4, 22 * 72 + 43, 41 * 72 + 50])


def test_a_last_zero_that_a_spreadsheet_may_have_dropped(tmp_path):
    assert (
        "writes 1.10 as 1.1. It is read as it stands in row 2"
        in audit(tmp_path, HEAD + "30,40,22.43,1.1", coins=GROTE)[1]
    )
    assert "as it stands in row 2" in audit(tmp_path, HEAD + "40,30,41.5,1.50", coins=GROTE)[1]
    with xlsxwriter.Workbook(content := io.BytesIO()) as workbook:
        sheet = workbook.add_worksheet()
        for number, row in enumerate([HEAD.strip().split(","), [30, 40, 22.43, 1.10], [60, 60, 26.56, 2.9]]):
            sheet.write_row(number, 0, row)
    with pytest.raises(BadInput, match=r'row 2: "instalment" has one digit after the point.* these.$'):
        audit(tmp_path, content.getvalue(), coins=GROTE)


def test_a_decimal_among_coins_is_refused_by_its_row(tmp_path):
    with pytest.raises(BadInput, match=r'prices.csv: row 3: "instalment" has 72 gr. or more'):
        audit(tmp_path, HEAD + "30,40,22.43,1.01\n40,30,41.50,1.82\n", coins=GROTE)


def test_a_register_in_coins(tmp_path):
    def reserve(amount, **keys):
        rows = f"entry,age x,age y,amount,payment\n1840-01-01,40,30,{amount},single_premium\n"
        return study("valuations", tmp_path, WIDOWS_PENSION, rows, date=TODAY, **keys)["valuation"]["reserve"][0]

    assert reserve("37.36", coins=GROTE) == approx(reserve("37.5"))
