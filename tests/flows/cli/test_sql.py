"""`tarifwerk sql`."""

import csv
import io
import json
import subprocess
import sys
from datetime import datetime

import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from support.publishing import TINY_BOOK, publish_text, select, tarifwerk
from tarifwerk.flows.export import results

pytestmark = pytest.mark.filterwarnings("error")
EXTENSIONS = ["csv", "json", "parquet", "xlsx"]
ODD_TYPES = """
select [1.5, 'nan'::double] as list, {'a': 1.25} as struct, map {1: 'x'} as map, sum(2) as total, 1.50 as exact,
  interval 2 day as span, date '2026-01-31' as day, null as nothing, 'b'::enum('b') as choice, 9007199254740993 as id
"""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return publish_text(tmp_path_factory.mktemp("sql"))


@pytest.fixture
def sql(release):
    return lambda *arguments: tarifwerk("sql", *arguments, "--store", release.path.parents[1])


def test_the_default_is_an_aligned_table(sql):
    assert sql("select age, qx from life_table where age < 62; -- two rows") == (
        0,
        "age   qx\n---  ---\n 60  0.1\n 61  0.2\n",
        "",
    )


def test_a_long_table_is_cut_with_a_word(sql, monkeypatch):
    monkeypatch.setattr(results, "TABLE_ROWS", 3)
    result = sql("from two_lives")
    assert len(result.out.splitlines()) == 5 and "--format csv" in result.err


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_file_takes_its_format_from_its_name(sql, release, tmp_path, extension):
    path = tmp_path / f"Müller's [1].{extension.upper()}"
    assert sql("from two_lives", "--output", path) == (0, "", "")
    read = {"csv": pl.read_csv, "json": pl.read_json, "parquet": pl.read_parquet, "xlsx": pl.read_excel}[extension]
    found, digits = read(io.BytesIO(path.read_bytes())), 1e-15 if extension == "xlsx" else 0
    assert_frame_equal(found, select(release, "from two_lives"), check_dtypes=False, rel_tol=digits, abs_tol=0)
    assert list(tmp_path.iterdir()) == [path]


def test_an_empty_result_keeps_its_columns(sql, tmp_path):
    query = "select age, qx from life_table where false"
    assert [sql(query, "--format", form).out for form in ("csv", "json")] == ["age,qx\n", "[]\n"]
    assert sql('select 1 as "a,b" where false', "--format", "csv").out == '"a,b"\n'
    for extension in ("parquet", "xlsx"):
        sql(query, "--output", tmp_path / f"a.{extension}")
    assert pl.read_parquet(tmp_path / "a.parquet").columns == ["age", "qx"]
    assert list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.values) == [("age", "qx")]


def test_nested_and_odd_types_reach_every_format(sql, tmp_path):
    (row,) = json.loads(sql(ODD_TYPES, "--format", "json").out)
    assert [row[name] for name in ("list", "struct", "map", "exact")] == [[1.5, None], {"a": 1.25}, {"1": "x"}, 1.5]
    _, cells = csv.reader(io.StringIO(sql(ODD_TYPES, "--format", "csv").out))
    texts = ["[1.5, nan]", "{'a': 1.25}", "{1=x}"]
    assert cells == [*texts, "2", "1.50", "2 days", "2026-01-31", "", "b", "9007199254740993"]
    for extension in ("parquet", "xlsx"):
        assert sql(ODD_TYPES, "--output", tmp_path / f"a.{extension}").status == 0
    _, cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active.values
    assert cells == (*texts, 2, 1.5, "2 days", datetime(2026, 1, 31), None, "b", "9007199254740993")
    assert sql(f"select list[1] as a from '{tmp_path / 'a.parquet'}'", "--format", "csv").out == "a\n1.5\n"


def test_the_semicolon_dialect_suits_german_excel(sql):
    result = sql("select 0.5::double as q, 1.25 as exact, 'ü.;' as note, '=1+1' as risk", "--csv-dialect", "semicolon")
    assert result.out == '\ufeffq;exact;note;risk\n0,5;1,25;"ü.;";\'=1+1\n'


def test_a_csv_of_many_batches_has_one_header(sql, monkeypatch):
    whole = sql("from two_lives", "--csv-dialect", "semicolon")
    monkeypatch.setattr(results, "FEW_ROWS", 3)
    monkeypatch.setattr(results, "BATCH_ROWS", 7)
    assert sql("from two_lives", "--csv-dialect", "semicolon") == whole and whole.out.count("\ufeff") == 1


def test_no_column_is_lost_to_its_namesake(sql):
    assert sql("select 1 as a, 2 as a", "--format", "csv").out == "a,a_1\n1,2\n"
    assert "Rename one" in sql("select 1 as a, 2 as a", "--format", "json").err


def test_a_version_is_a_schema(sql):
    assert sql("select count(*) as n from v1.life_table", "--format", "csv").out == "n\n5\n"


@pytest.mark.parametrize("form", ["table", "csv", "json"])
@pytest.mark.parametrize(
    "query", ["selec 1", "from nothing", "select nope from life_table", "", ";", "select error('no')"]
)
def test_a_bad_query_prints_nothing_but_its_fault(sql, query, form):
    result = sql(query, "--format", form)
    assert (result.status, result.out) == (2, "") and result.err.startswith("error: ")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["a.xls"], "end the name with"),
        (["a.xlsx", "--format", "csv"], "Leave out --format"),
        (["a.xlsx", "--csv-dialect", "semicolon"], "is for CSV"),
        (["missing/a.csv"], "folder does not exist"),
        (["."], "is a folder"),
    ],
)
def test_a_doubtful_output_is_refused(sql, tmp_path, options, message):
    result = sql("select 1", "--output", tmp_path / options[0], *options[1:])
    assert result.status == 2 and message in result.err and not list(tmp_path.iterdir())


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_query_that_fails_midway_leaves_the_old_file(sql, tmp_path, extension):
    path = tmp_path / f"kept.{extension}"
    path.write_text("old")
    result = sql("select if(range < 5000, range, error('late')) as n from range(6000)", "--output", path)
    assert result.status == 2 and "late" in result.err
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_too_many_rows_for_excel_are_refused_with_a_filter(sql, tmp_path):
    result = sql("select 0.04::double as interest from range(1048576)", "--output", tmp_path / "a.xlsx")
    assert result.status == 2 and "WHERE interest = 0.04" in result.err and not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="a closed pipe is another error there")
def test_a_reader_that_leaves_early_is_no_fault(release):
    script = "import sys; from tarifwerk.flows.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", script, "sql", "from range(500000)", "--format", "csv"]
    with subprocess.Popen([*command, "--store", release.path.parents[1]], stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"range\n"
        process.stdout.close()
    assert process.returncode == 0


def test_a_small_answer_loads_nothing_heavy(release):
    script = """
import sys
from tarifwerk.flows.cli import main
for form in ("table", "json", "csv"):
    assert main(["sql", "from single_life limit 1", "--format", form, "--store", sys.argv[1]]) == 0
assert not {"polars", "pyarrow", "numpy", "pydantic", "prefect"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-W", "error", "-c", script, release.path.parents[1]], check=True)


def test_no_file_is_written_into_a_release(tmp_path):
    published = publish_text(tmp_path, TINY_BOOK)
    target = next(published.path.glob("csv/life_table/*"))
    before = target.read_bytes()
    result = tarifwerk("sql", "select 1 as a", "--output", target, "--store", published.path.parents[1])
    assert (result.status, target.read_bytes()) == (2, before)
    assert "inside a release" in result.err
