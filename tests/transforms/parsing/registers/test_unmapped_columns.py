"""What a list holds beside the columns that are read, and cells that only look harmless."""

import io
import zipfile
from datetime import date

import openpyxl
import pytest

from support.publishing import FIXTURES
from support.table_files import as_file, workbook, zipped
from tarifwerk.config.errors import BadInput
from tarifwerk.config.studies.funds import Valuation
from tarifwerk.transforms.parsing.registers.charged import read_charged
from tarifwerk.transforms.parsing.registers.members import read_members
from tarifwerk.transforms.studies.list_report import ListReport

HEADINGS = ["entry", "age_x", "amount", "death_x", "exit"]
NAMES = [
    f"{first} {last}" for first in ("Ada", "Ben", "Cem", "Dora", "Emil") for last in ("Ott", "Uhl", "Roy", "Lee", "Kay")
]


def read(content, **keys):
    section = Valuation.model_validate({"path": "file", "date": "2020-01-01", "assets": 0} | keys)
    with (report := ListReport("file", section)).gathering_faults():
        return read_members(as_file(content, "file"), section, [], report), report.warnings


def beside(heading, cells, **keys):
    return read(workbook({"a": [[*HEADINGS, heading], *(["1980-01-01", 30, 5, None, None, c] for c in cells)]}), **keys)


@pytest.mark.parametrize(
    ("heading", "cells", "told"),
    [
        ("Geschlecht", ["m", "w", "m", "w"], "(codes: m, w)"),
        ("Rodzaj", ["emeryt", "emeryt", "renta"], "(codes: emeryt)"),
        ("Lives", [1, 1, 1, 40], "(figures: 1)"),
        ("Salary", [52_000, 52_000, 61_000], "(figures)"),
        ("Reviewed", [date(2019, 1, 1), date(2019, 1, 1)], "(dates)"),
        ("Remark", [None] * 30 + ["moved away, see Mrs Ott"], "(text)"),
        ("Nazwisko", NAMES[:5], "(text)"),
        ("Holder", [NAMES[0], NAMES[0], NAMES[1]], "(text)"),
        ("Surname", ["Ott", "Ott", "Ott"], "(codes)"),
        ("Status", ["active", "gone, see letter of Mrs Ott"], "(codes: active)"),
        (None, [1, 2], "(figures)"),
    ],
)
def test_a_column_that_could_change_a_value_is_warned_of_until_it_is_named(heading, cells, told):
    label = heading or "column F"
    (warning,) = beside(heading, cells)[1]
    assert f'"{label}" {told}' in warning and f'ignore = ["{label}"]' in warning and "Ott" not in warning
    assert beside(heading, cells, ignore=[label.upper()])[1] == []


@pytest.mark.parametrize(("heading", "cells"), [("Name of wife", NAMES[:2]), ("Nazwisko", NAMES), ("Notes", [None])])
def test_names_and_blank_columns_are_harmless(heading, cells):
    assert beside(heading, cells)[1] == []


def test_ignore_and_columns_are_held_to_the_file():
    assert 'no column is headed "Nmae". Did you mean "Name"?' in beside("Name", ["A"], ignore=["Nmae"])[1][0]
    with pytest.raises(BadInput, match="both `columns` and `ignore`"):
        beside("Ref", [1], ignore=["Ref"], columns={"member": "Ref"})


def test_columns_with_one_heading_are_named_by_letter():
    content = "entry,born,born\n1980-01-01,1950-01-01,1952-01-01"
    with pytest.raises(BadInput, match='both "column B" and "column C"'):
        read(content)
    members, _ = read(content, columns={"birth_x": "column B", "birth_y": "column C"})
    assert members["birth_y"].item() == date(1952, 1, 1)


def test_members_above_the_headings_and_counts_under_number_are_warned_of():
    above = "retired,born,pension\n2001-01-01,1936-01-01,900\nentry,born,amount\n1980-01-01,1950-01-01,5"
    assert "row 2, above the headings in row 3" in read(above)[1][0]
    assert "as a count would" in read("Number,entry,age_x\n3,1980-01-01,30\n3,1980-01-01,31")[1][0]


@pytest.mark.parametrize(
    "rows",
    [
        ["Ott,1980-01-01,30,5", '",1980-01-01,31,5', '",1980-01-01,32,5'],
        ["Ott,1980-01-01,30,5", 'Uhl,1980-01-01,31,"', "Roy,1980-01-01,32,5"],
    ],
    ids=["ditto", "unclosed"],
)
def test_a_quote_swallows_no_row(rows):
    with pytest.raises(BadInput, match=r"row 3: .* swallows the next line"):
        read("\n".join(["Name,entry,age_x,amount", *rows]))


def test_a_cell_may_hold_lines_but_no_row_of_a_tariff():
    assert read('entry,age_x,Address\n1980-01-01,30,"12, High St,\nTown, 12345"')[0].height == 1
    tariff = as_file('age;single_premium;note\n30;1;a\n31;2;"\n32;3;"\n')
    with pytest.raises(BadInput, match="swallows"):
        read_charged(tariff, ListReport("table", Valuation(path="table", date="2020-01-01", assets=0)), None, None)


PENSIONS = [["Member", "entry", "age_x", "Pension"], [1, "1980-01-01", 30, 5]]


@pytest.mark.parametrize(
    ("sheets", "told"),
    [
        ({"a": [PENSIONS[0], [None, None, None, "per month"], PENSIONS[1]]}, "row 2: .* second row of headings"),
        ({"a": [["Bedragen per maand"], *PENSIONS]}, "leaves open what period"),
        ({"a": [["Bedragen x € 1.000"], *PENSIONS]}, "other than whole units"),
    ],
)
def test_a_unit_may_stand_above_or_below_its_heading(sheets, told):
    with pytest.raises(BadInput, match=told):
        read(workbook(sheets))


def test_periods_and_units_of_instalments():
    def instalments(heading, title="", **keys):
        members, warnings = read(
            f"{title}\nentry;age_x;{heading}\n1980-01-01;30;5", columns={"instalment": heading}, **keys
        )
        return members["annual_contribution"].item(), " ".join(warnings)

    assert instalments("Beitrag €/Quartal")[0] == 20
    assert "though it speaks of 4" in instalments("Beitrag €/Quartal", times_a_year={"instalment": 12})[1]
    assert "is taken as one instalment of the plan" in instalments("Składka")[1]
    assert instalments("Składka", times_a_year={"instalment": 4}) == (20, "")
    assert '"Beiträge je 500 € Sterbegeld" is not applied' in instalments("Beitrag", "Beiträge je 500 € Sterbegeld")[1]


def test_three_digits_after_a_point():
    def amounts(*cells, as_text=True, **keys):
        rows = [["1980-01-01", 30, cell] for cell in cells]
        text = "\n".join(",".join(map(str, row)) for row in [HEADINGS[:3], *rows])
        members, warnings = read(text if as_text else workbook({"a": [HEADINGS[:3], *rows]}), **keys)
        return members["amount"].to_list(), len(warnings)

    assert amounts("12.345", "800") == ([12.345, 800], 1)
    assert amounts("12.345", "0.125") == amounts("12.345", "0.125", decimal=".") == ([12.345, 0.125], 0)
    assert amounts(12.345, 800, as_text=False) == ([12.345, 800], 0)
    assert amounts("12.345", 9.125, as_text=False, decimal=",") == ([12_345, 9.125], 0)
    with pytest.raises(BadInput, match="decimals or thousands"):
        amounts("12.000", 800, as_text=False)


def by_openpyxl(cell):
    book = openpyxl.Workbook()
    book.active.append(HEADINGS[:4])
    book.active.append(["1980-01-01", 30, 5, cell])
    book.save(content := io.BytesIO())
    return content.getvalue()


def ods(cell):
    def row(texts, more=""):
        cells = (f'<table:table-cell office:value-type="string"><text:p>{t}</text:p></table:table-cell>' for t in texts)
        return f"<table:table-row>{''.join(cells)}{more}</table:table-row>"

    table = f'<table:table table:name="a">{row(HEADINGS[:4])}{row(["1980-01-01", 30, 5], cell)}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{table}</office:document-content>",
        }
    )


ODS_ERROR = (
    '<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="" '
    'calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'
)


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (by_openpyxl("#N/A"), "error #N/A"),
        (by_openpyxl("=A2+100"), "no stored value"),
        (workbook({"a": [HEADINGS[:3], ["1980-01-01", 30, "=2+3"]]}), "no stored value"),
        (ods(ODS_ERROR), "error #DIV/0!"),
        (ods('<table:table-cell table:formula="of:=[.A2]"/>'), "no stored value"),
        *(
            (f"entry,age_x,death_x\n1980-01-01,30,{text}", f"error {text}")
            for text in ("#N/A", "#NV", "#WERT!", "####")
        ),
    ],
    ids=range(9),
)
def test_an_error_is_never_a_blank(content, told):
    with pytest.raises(BadInput, match=f"row 2: .* {told}"):
        read(content)


def test_a_formula_may_have_stored_an_empty_text():
    with zipfile.ZipFile(io.BytesIO(by_openpyxl('=""'))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b'<c r="D2">', b'<c r="D2" t="str">')
    assert read(zipped(parts))[0]["death_x"].to_list() == [None]


def test_days_before_1900():
    content = (FIXTURES / "registers/18_error_cells/before_1900.xlsx").read_bytes()
    assert read(content)[0]["birth_x"].to_list()[:3] == [date(1780, 12, 31), date(1850, 12, 31), date(1899, 12, 25)]
    assert read(by_openpyxl("1780-12-31 00:00:00"))[0]["death_x"].item() == date(1780, 12, 31)
