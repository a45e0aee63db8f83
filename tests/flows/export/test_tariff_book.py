"""The workbook's layout, its choice of sheets, and its print."""

import io
import shutil
import subprocess
from datetime import datetime

import openpyxl
import pypdf
import pytest

from support.publishing import SHIPPED_BOOKS, TINY_BOOK, publish_text, select
from support.site import GERMAN
from tarifwerk.config.errors import BadInput
from tarifwerk.transforms.valuation import chunks

OUTPUT = '[output]\nformats = ["xlsx"]\n'
TERMS = """
[plans.cover]
axes = { term = [1, 2, 3], sum = { small = 100, large = 300 } }
only = "age_x + term < 65"
x = { mortality = "men" }
interest = [0.01, 0.02]
frequency = 1
timing = "advance"
benefits = [{ pay = "on_death", on = "x", amount = "$sum", until = { year = "$term" } }]
rounding = { step = "1/72" }
[derived.own]
sql = "select 0.125 as share, 1234.5 as price, 7 as members, date '2026-03-31' as day"
columns.share = { title = "=Share", format = "percent", decimals = 1 }
columns.price = { format = "money" }
"""


def workbook_of(result):
    return openpyxl.load_workbook(result.path / f"xlsx/{result.book}.xlsx")


@pytest.fixture(scope="module")
def burial(tmp_path_factory):
    book = (SHIPPED_BOOKS / "burial_fund.toml").read_text(encoding="utf-8")
    return publish_text(
        tmp_path_factory.mktemp("burial"), f'{book}{OUTPUT}sheets = ["burial", "reserves_burial"]\n{GERMAN}'
    )


def test_a_german_tariff_has_its_constant_keys_in_the_caption_and_fits_a_pages_width(burial):
    workbook = workbook_of(burial)
    sheet = workbook["Burial money of 5,000"]
    _, (caption, *_), header, first, *_ = sheet.values
    assert workbook.sheetnames[0] == "Inhalt" and "ab dem vierten Jahr" in caption and "1 % · " in caption
    assert "Mitglied" in header[0] and len(header) == 10
    assert first[:2] == select(burial, "select age_x, charged_instalment from tariff_burial").row(0)
    assert sheet["B4"].number_format == '#,##0.00"\xa0€"'
    assert sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.page_setup.fitToWidth in (None, 1)


def test_surrender_values_are_a_matrix_of_age_by_year(burial):
    header, *rows = list(workbook_of(burial).worksheets[3].values)[2:]
    found = {
        (row[0], year): cell for row in rows for year, cell in zip(header[1:], row[1:], strict=True) if cell is not None
    }
    expected = select(burial, "select age_x, year, surrender_value from reserves_burial").rows()
    assert found == pytest.approx({(age, year): value for age, year, value in expected}, rel=1e-15)


@pytest.mark.skipif(not shutil.which("soffice"), reason="there is no LibreOffice on PATH")
def test_libreoffice_prints_the_tariff_on_two_pages_at_most(burial, tmp_path):
    profile, file = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", burial.path / "xlsx/burial_fund.xlsx"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "pdf", file], cwd=tmp_path, check=True, timeout=300
    )
    pages = [
        page.extract_text() for page in pypdf.PdfReader(io.BytesIO((tmp_path / "burial_fund.pdf").read_bytes())).pages
    ]
    tariff = [text for text in pages if "Zahlbeitrag" in text and "Zahlweise: monatlich" in text]
    assert len(tariff) <= 2 and "".join(tariff).count("€") > 63 * 9 and "###" not in "".join(pages)


def test_a_term_stands_across_the_top_however_the_files_are_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "OWN_FILE_ROWS", 2)
    coins = '[display]\ncurrency = { name = "th.", parts = [["gr.", 72]] }\n'
    result = publish_text(tmp_path, TINY_BOOK + TERMS + OUTPUT + coins)
    sheet = workbook_of(result).worksheets[2]
    _, (caption, *_), header, *rows = sheet.values
    assert (sheet.title, header) == ("cover charged_single", ("Interest", "Sum", "Age of x", 1, 2, 3))
    assert caption.endswith("Frequency: yearly · Timing: in advance · Across the top: Term")
    found = {(*row[:3], term): cell for row in rows for term, cell in enumerate(row[3:], 1) if cell is not None}
    expected = select(result, "select interest, sum, age_x, term, charged_single_premium from tariff_cover").rows()
    assert found == pytest.approx({tuple(key): price for *key, price in expected}, rel=1e-15)
    assert (len(rows), sheet["D4"].number_format) == (2 * 2 * 4, '0 ??/72"\xa0th."')


def test_a_book_chooses_its_sheets_and_gives_its_own_columns_titles_and_formats(tmp_path):
    display = '[display]\nlocale = "en_GB"\ncurrency = "GBP"\n'
    workbook = workbook_of(publish_text(tmp_path, f'{TINY_BOOK}{TERMS}{display}{OUTPUT}sheets = ["own", "life_table"]'))
    assert workbook.sheetnames == ["Contents", "Basis", "own", "life_table"]
    assert [(cell.value, cell.data_type) for cell in workbook["own"][3][:2]] == [("=Share", "s"), ("Price", "s")]
    assert [(cell.value, cell.number_format) for cell in workbook["own"][4]] == [
        (0.125, "0.0%"),
        (1234.5, '"£"#,##0.00'),
        (7, "General"),
        (datetime(2026, 3, 31), "dd/mm/yyyy"),
    ]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (f'{OUTPUT}sheets = ["covers"]', 'output.sheets: the book gives no table "covers"'),
        ('[output]\nsheets = ["cover"]', 'Add "xlsx" to formats'),
        ('columns.prize = { title = "a" }', 'derived.own: columns: the query has no column "prize". Did you mean'),
        ('columns.day = { format = "money" }', "derived.own: columns.day: it holds no numbers"),
    ],
)
def test_refusals(tmp_path, more, words):
    with pytest.raises(BadInput, match=words):
        publish_text(tmp_path, TINY_BOOK + TERMS + more)
    assert not (tmp_path / "store/tiny/v1").exists()


def test_members_cannot_be_chosen_as_a_sheet(tmp_path):
    shutil.copytree(SHIPPED_BOOKS / "fund", tmp_path / "fund")
    book = (SHIPPED_BOOKS / "fund.toml").read_text(encoding="utf-8")
    with pytest.raises(BadInput, match="valuation_members_fund holds personal data"):
        publish_text(tmp_path, f'{book}\n{OUTPUT}sheets = ["valuation_members_fund"]')
