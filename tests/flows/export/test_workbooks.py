"""The workbook of `formats = ["xlsx"]`, read back by another library."""

import io
import shutil
from dataclasses import replace

import openpyxl
import pytest

from support.publishing import publish_text, select
from support.site import HOSTILE, SITE_BOOK
from tarifwerk.config.errors import BadInput
from tarifwerk.flows.export import workbooks
from tarifwerk.flows.export.excel import SheetColumn, new_workbook
from tarifwerk.flows.store.release import read_release


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return publish_text(tmp_path_factory.mktemp("workbook"), SITE_BOOK)


@pytest.fixture(scope="module")
def workbook(result):
    return openpyxl.load_workbook(result.path / "xlsx/tiny.xlsx")


@pytest.fixture
def staged(result, tmp_path):
    return read_release(shutil.copytree(result.path, tmp_path / "stage"))


def test_a_two_life_plan_is_a_matrix_of_real_numbers(result, workbook):
    sheet = workbook["widow single"]
    header, *rows = list(sheet.values)[2:]
    assert header == ("Interest", "Frequency", "Timing", "Age of x", 60, 61, 62, 63, 64)
    found = {(*row[:4], age_y): price for row in rows for age_y, price in zip(header[4:], row[4:], strict=True)}
    in_words = "replace (if(frequency = 1, 'yearly', 'monthly') as frequency, 'in ' || timing as timing)"
    expected = {tuple(key): price for *key, price in select(result, f"select * {in_words} from tariff_widow").rows()}
    assert found == pytest.approx(expected, rel=1e-15)
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("E4", "A3:D43")
    assert (sheet["A4"].number_format, sheet["E4"].number_format) == ("0.00###%", "#,##0.00")


def test_a_one_life_plan_is_a_list_that_starts_with_what_is_charged(result, workbook):
    header, *rows = (row[3:] for row in list(workbook["burial"].values)[2:])
    prices = ("instalment", "annual contribution", "single premium")
    assert header == ("Age of x", *(f"{basis} {price}" for basis in ("Charged", "Net") for price in prices))
    names = ", ".join(basis + price.replace(" ", "_") for basis in ("charged_", "") for price in prices)
    expected = select(result, f"select age_x, {names} from tariff_burial").rows()
    assert rows == [tuple(float(f"{cell:.16g}") for cell in row) for row in expected]


def test_the_contents_lead_to_every_sheet_and_the_basis_gives_the_terms(workbook):
    contents, basis = workbook.worksheets[:2]
    assert contents["A1"].value == HOSTILE
    assert [cell.value for cell in contents["A"] if cell.hyperlink] == workbook.sheetnames[1:]
    for row in (
        ("Benefits", "Death benefit of 500 on the death of x."),
        ("Rounding", "Charged prices are rounded up to a multiple of 0.01."),
        ("Closing", "The table ends at age 64: its death rate is 1."),
    ):
        assert row in basis.values


def test_a_books_own_table_keeps_its_columns(workbook):
    header, _, row, _ = list(workbook["notes"].values)[2:]
    assert (header, row) == (("Note", "^<b>.*$", "Day", "Paid"), ("=SUM(A1)", 1.5, "1779-01-31", True))


def test_no_cell_is_a_formula(workbook):
    cells = [cell for sheet in workbook for row in sheet for cell in row]
    assert "=SUM(A1)" in [cell.value for cell in cells] and "f" not in {cell.data_type for cell in cells}


def test_another_version_on_another_day_has_the_same_bytes(staged):
    later = staged.with_manifest(version="v9", created="2099-01-01")
    (file,) = workbooks.write_workbooks(later)
    assert file in staged.manifest.other_files


def test_personal_and_large_tables_stay_out(staged, monkeypatch):
    monkeypatch.setattr(workbooks, "SMALL_TABLE", 100)
    tables = [replace(table, personal=name == "notes") for name, table in staged.tables.items()]
    workbooks.write_workbooks(staged.with_manifest(tables=tables))
    workbook = openpyxl.load_workbook(staged.path / "xlsx/tiny.xlsx")
    terms = [term for term, _ in workbook["Contents"].values]
    assert "widow single" in workbook.sheetnames and not [name for name in workbook.sheetnames if "two_lives" in name]
    assert "two_lives" in terms and "notes" not in terms + workbook.sheetnames


@pytest.mark.parametrize(("limit", "size"), [("EXCEL_ROWS", 42), ("MOST_PRICES", 300)])
def test_a_workbook_too_large_is_refused_with_the_cure(staged, monkeypatch, limit, size):
    monkeypatch.setattr(workbooks, limit, size)
    with pytest.raises(BadInput, match=r"plans\.\w+: .* fewer rates"):
        workbooks.write_workbooks(staged)


def test_long_names_and_odd_text_make_a_valid_workbook():
    file, wishes = io.BytesIO(), ["a" * 40 + "1", "A" * 40 + "2", "History"]
    with new_workbook(file) as book:
        for wish in wishes:
            book.add_rows(book.sheet_name(wish), [SheetColumn("text")], [["<r><t>a & b</r>"], ["{=1}"], [float("inf")]])
    workbook = openpyxl.load_workbook(file)
    assert workbook.sheetnames == ["a" * 31, "A" * 29 + "~2", "History~2"]
    assert [text.strip() for (text,) in workbook.active.values] == ["text", "<r><t>a & b</r>", "{=1}", "inf"]
