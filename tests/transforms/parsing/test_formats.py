import gzip
import io
import zipfile

import polars as pl
import pytest
import xlsxwriter

from support.table_files import as_file, closed_rates, comma, life_table, lines, rates, refusal, workbook, zipped
from tarifwerk.config.errors import BadInput
from tarifwerk.transforms.parsing.formats import archives, delimited
from tarifwerk.transforms.parsing.formats.numbers import both_readings, evident_mark
from tarifwerk.transforms.parsing.formats.sheets import read_sheets
from tarifwerk.transforms.parsing.formats.text import decode_text
from tarifwerk.transforms.parsing.tables.ages import AgeLabel, parse_age

ROWS = [("Âge", "qx"), *(row[:2] for row in life_table())]
PLAIN = lines(ROWS)
WITH_COMMAS = [ROWS[0], *((age, comma(q)) for age, q in ROWS[1:])]


def ods(rows, attributes=""):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell {attributes} office:value-type="float" office:value="{value}"/>'

    repeats = attributes.replace("columns", "rows")
    body = "".join(f"<table:table-row {repeats}>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="T">{body}</table:table></office:spreadsheet></office:body></office:document-content>'
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def parquet():
    pl.DataFrame(ROWS[1:], schema=["age", "qx"], orient="row").write_parquet(content := io.BytesIO())
    return content.getvalue()


ENCODINGS = ["utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]
SAVINGS = {
    **{encoding: PLAIN.encode(encoding) for encoding in ENCODINGS},
    **{f"separator {mark!r}": lines(ROWS, mark) for mark in (";", "\t", "|", " ", "   ", ", ")},
    **{f"decimal comma {mark!r}": lines(WITH_COMMAS, mark) for mark in (";", "\t", " ", "   ")},
    **{f"line end {end!r}": PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",,\n")},
    "quoted commas": lines([f'"{cell}"' for cell in row] for row in WITH_COMMAS),
    "whole lines quoted": lines(f'"{age},{q}"' for age, q in ROWS),
    "declared separator": "sep=;\n" + lines(WITH_COMMAS, ";"),
    "ages last": lines(row[::-1] for row in ROWS),
    "ages with exponents": lines([ROWS[0], *((f"{age:E}", q) for age, q in ROWS[1:])]),
    "a stray byte": "Müller, Süß, Gräf ".encode() + b"\xe9\n" + PLAIN.encode(),
    "a sum": PLAIN + "Total,7.5\n",
    "upper case": PLAIN.upper(),
    "titles and notes": f'My table, version 3\n\n5" disk\n{PLAIN}\n,\nSource: an office, 2021\n',
    "oldest first": lines([ROWS[0], *reversed(ROWS[1:])]),
    "per cent signs": lines([ROWS[0], *((age, f"{q * 100:.4f}%") for age, q in ROWS[1:])]),
    "exponents": lines([ROWS[0], *((age, f"{q:.6E}") for age, q in ROWS[1:])]),
    "blank old ages": PLAIN + "101,\n102,-\n103,..\n",
    "xlsx": workbook({"T": ROWS}),
    "xlsx with text": workbook({"Notes": ["None"], "Empty": [], "T": WITH_COMMAS}),
    "ods": ods(ROWS),
    "parquet": parquet(),
    "gzip": gzip.compress(PLAIN.encode()),
    "zip": zipped({"a/t.csv": PLAIN, "__MACOSX/a/._t.csv": b"\0\5", "read me.txt": "Hello", "a.pdf": "%PDF"}),
    "zipped xlsx": zipped({"t.xlsx": workbook({"T": ROWS})}),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_saving_gives_the_same_rates(saving):
    assert rates(SAVINGS[saving]) == closed_rates()


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_text_loses_its_mark_and_carriage_returns(encoding):
    assert decode_text(as_file('name = "Süß"\r\n'.encode(encoding))) == 'name = "Süß"\n'


def test_a_zip_of_several_tables_names_its_members_as_sheets():
    content = zipped({"m.csv": PLAIN, "f.csv": lines(["age,qx", *(row[:2] for row in life_table("female"))])})
    assert 'sheet = "f.csv"' in refusal(content)
    assert rates(content, sheet="f.csv") == closed_rates("female")


def test_a_workbook_keeps_every_digit():
    assert rates(workbook({"T": [["age", "qx"], [0, 1.234567890123e-7], [1, 1e-12]]})) == [1.234567890123e-7, 1e-12, 1]


@pytest.mark.parametrize("title", ["Members", '5" disk'])
def test_large_text_is_split_as_small_text_is(monkeypatch, title):
    file = as_file(f'\n{title}\n\nname;born\n"a;b";1950\n\n c ;\n"two\nlines";1;extra\n')
    (small,) = read_sheets(file)
    monkeypatch.setattr(delimited, "LARGE_TEXT", 0)
    (large,) = read_sheets(as_file(file.content))
    assert small.cells["A"].to_list() == [None, title, None, "name", "a;b", None, "c", "two\nlines"]
    assert large.cells.equals(small.cells)


def far_cell():
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "age")
        sheet.write("XFD1048576", 1)
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("age,qx\n", "no table by age"),
        (bytes(range(256)), "not text"),
        ("<!DOCTYPE html><table>", "web pages"),
        ("%PDF-1.7", "PDF"),
        (SAVINGS["xlsx"][:-200], "damaged"),
        (b"\xd0\xcf\x11\xe0" + b"\0" * 600, "damaged"),
        (SAVINGS["gzip"][:-30], "damaged"),
        (SAVINGS["parquet"][:-30], "damaged"),
        (zipped({"a.pdf": "%PDF"}), "holds no CSV"),
        (zipped({f"{index}.csv": "" for index in range(2001)}), "more than 2,000 files"),
        (far_cell(), "over the limit of 50,000,000 cells"),
        (ods([[1]], 'table:number-columns-repeated="16000"'), "over the limit of 50,000,000 cells"),
        ("1," * 17_000 + "\n", "16,384 columns"),
        ('<!DOCTYPE XTbML [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><XTbML>&b;</XTbML>', "entities"),
        ("<XTbML>" + " " * 2**24, "over the limit of 16 MB"),
        ("<XTbML><Table>", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_cannot_be_read_is_refused_with_the_cause(content, cause):
    message = refusal(content)
    assert message.startswith("table: ")
    assert cause in message


@pytest.mark.parametrize("saving", ["zip", "gzip", "xlsx", "zipped xlsx"])
def test_what_unpacks_beyond_the_limit_is_refused(monkeypatch, saving):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(BadInput, match="unpacks to more than the limit"):
        read_sheets(as_file(SAVINGS[saving]))


def test_a_workbook_in_a_zip_counts_with_its_own_expansion(monkeypatch):
    with zipfile.ZipFile(io.BytesIO(SAVINGS["xlsx"])) as inner:
        monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", sum(each.file_size for each in inner.infolist()) + 1)
    with pytest.raises(BadInput, match="unpacks to more than the limit"):
        read_sheets(as_file(zipped({"a.xlsx": SAVINGS["xlsx"], "b.xlsx": SAVINGS["xlsx"]})))


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [
        ("1.234", 1.234, 1234),
        ("1,234", 1234, 1.234),
        ("0,123", None, 0.123),
        ("0.123", 0.123, None),
        ("1,234,567.5", 1234567.5, None),
        ("1.234,5", None, 1234.5),
        ("100\u202f000", 100_000, 100_000),
        ("99’512.5", 99512.5, None),
        ("−1,5 %", None, -0.015),
        ("12.3‰", 0.0123, None),
        (".5 ep", 0.5, None),
        ("1E-3*", 0.001, 0.001),
        ("12 34", None, None),
        ("1e999", None, None),
        ("inf", None, None),
        ("0.5x", None, None),
    ],
)
def test_numbers(text, with_point, with_comma):
    assert both_readings(pl.Series([text])).row(0) == (with_point, with_comma)


def test_a_mark_is_evident_only_where_no_text_speaks_against_it():
    found = [evident_mark(pl.Series(texts)) for texts in (["1.234", "7"], ["1.234", "0,5"], ["0.5", "0,5"])]
    assert found == [None, ",", None]


@pytest.mark.parametrize(
    ("age", "texts"),
    [
        (AgeLabel(0), ["0", "000", "0.0", "0 Jahre", "Y0", "0 ....."]),
        (AgeLabel(1), ["1 Jahr", "1 an", "1 año", "1 year", "Age 1", "1 év", "1*", "1 (a)", "1²"]),
        (AgeLabel(0, 1), ["0–1", "<1 year", "Under 1", "unter 1 Jahr", "Moins d'un an", "Y_LT1", "AGELT1", "[0,1)"]),
        (AgeLabel(5, 9), ["5-9", "5 to 9 years", "De 5 a 9 años", "5 à 9 ans", "Y5-9", "5 bis 9 Jahre"]),
        (
            AgeLabel(100, is_open=True),
            [
                *("100+", "100 and older", "100 years and over", "100 Jahre und älter", "100 u. älter", "≥100"),
                *("100 ans et plus", "100 y más años", "100 o más", "Y_GE100", "AGE100PLUS", "100 jaar of ouder"),
            ],
        ),
        (None, ["0.5", "2019", "-1", "201", "3 months", "7 Tage", "Total", "9-5", "Table 1", "1O"]),
    ],
)
def test_ages(age, texts):
    assert {text: parse_age(text) for text in texts} == dict.fromkeys(texts, age)
