import hashlib
import json
import shutil
import subprocess
import sys
from importlib.resources import files

import duckdb
import jsonschema
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest

from support.publishing import TINY_BOOK, publish_text, select, tarifwerk, write_book
from tarifwerk.flows import BadInput, CheckFailed
from tarifwerk.flows.store.release import read_release, versions
from tarifwerk.transforms.valuation import chunks

PLAN = '[plans.p]\nx = { mortality = "men" }\nbenefits = [{ pay = "annuity", on = "x", amount = 1 }]\n'
BOOK = f"""{TINY_BOOK}{PLAN}
[derived.means]
sql = "select avg(annuity)::decimal(9, 3) as mean, age, sum(frequency) as count from single_life group by age -- note"
key = ["age"]
[derived.oldest]
sql = "select max(age) as \\"the 'oldest'\\", date '2020-01-01' as day, true as known from means; -- the end"
[derived.wide]
sql = "pivot (select age, frequency, annuity from single_life) on frequency in (1, 12) using max(annuity) order by age"
[derived.nothing]
sql = "select * from means where age < 0"
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return publish_text(tmp_path_factory.mktemp("release") / "it's [a]=ü", BOOK)


def hashes(result):
    return {file.path: file.sha256 for file in read_release(result.path).table_files}


def test_same_book_gives_one_version_and_force_the_same_bytes(tmp_path):
    first, again = publish_text(tmp_path, BOOK), publish_text(tmp_path, BOOK)
    forced = publish_text(tmp_path, BOOK, force=True)
    assert [(o.version, o.is_new) for o in (first, again, forced)] == [("v1", True), ("v1", False), ("v2", True)]
    assert hashes(first) == hashes(forced)


def test_csv_and_parquet_hold_the_same_values(result):
    for parts in read_release(result.path).partitions.values():
        for part in parts:
            parquet = pl.read_parquet(result.path / part.files["parquet"].path, glob=False)
            assert pl.read_csv(result.path / part.files["csv"].path, schema=parquet.schema, glob=False).equals(parquet)


def test_every_file_is_in_the_sums(result):
    listed = dict(line.split("  ")[::-1] for line in (result.path / "SHA256SUMS").read_text().splitlines())
    files = [path for path in result.path.rglob("*") if path.is_file() and path.name != "SHA256SUMS"]
    assert listed == {p.relative_to(result.path).as_posix(): hashlib.sha256(p.read_bytes()).hexdigest() for p in files}


@pytest.mark.parametrize("dialect", ["comma", "semicolon"])
def test_the_descriptor_keeps_to_the_standard_and_frictionless_reads_every_file(tmp_path, dialect):
    folder = publish_text(tmp_path, f'{BOOK}[output]\ncsv_dialect = "{dialect}"').path
    descriptor = json.loads((folder / "datapackage.json").read_bytes())
    for version in ("1.0", "2.0"):
        profile = files("dplib").joinpath("profiles", version, "datapackage.json")
        jsonschema.validate(descriptor, json.loads(profile.read_bytes()))
    csv = next(resource for resource in descriptor["resources"] if resource["format"] == "csv")
    assert csv["encoding"] == "utf-8"
    assert (
        csv["dialect"]["delimiter"] == csv["dialect"]["csv"]["delimiter"] == {"comma": ",", "semicolon": ";"}[dialect]
    )
    command = [sys.executable, "-m", "frictionless", "validate", "--json", "datapackage.json"]
    report = json.loads(subprocess.run(command, cwd=folder, capture_output=True, check=False).stdout)
    # Frictionless counts no bytes of a Parquet file.
    errors = [(task["name"].rpartition("-")[2], e["type"]) for task in report["tasks"] for e in task["errors"]]
    assert (report["errors"], set(errors) - {("parquet", "byte-count")}) == ([], set())
    assert len(report["tasks"]) == len(descriptor["resources"])


def test_plain_duckdb_reads_a_copy_and_no_stray_file_in_it(result, tmp_path):
    copy = shutil.copytree(result.path, tmp_path / "elsewhere")
    first = next((copy / "parquet" / "two_lives").iterdir())
    shutil.copy(first, first.with_name("two_lives-00001 - Copy.parquet"))
    plain = duckdb.connect()
    plain.execute(f"set file_search_path = '{copy}'")
    plain.execute((copy / "catalog.sql").read_text())
    assert plain.sql("from two_lives").pl().equals(select(result, "from two_lives"))


def test_pandas_pyarrow_polars_and_duckdb_filter_and_sort_the_parquet(result, tmp_path):
    folder = shutil.copytree(result.path / "parquet" / "two_lives", tmp_path / "two_lives")
    filters, order = [("age_x", "=", 61), ("timing", "=", "arrears")], ["timing", "age_y", "frequency", "interest"]
    where = f"where age_x = 61 and timing = 'arrears' order by {', '.join(order)}"
    expected = select(result, f"from two_lives {where}")["joint_annuity"].to_list()
    columns = [
        pd.read_parquet(folder, filters=filters).sort_values(order)["joint_annuity"],
        pq.read_table(folder, filters=filters).sort_by([(n, "ascending") for n in order])["joint_annuity"].to_numpy(),
        pl.read_parquet(folder).filter(age_x=61, timing="arrears").sort(order)["joint_annuity"],
        duckdb.connect().sql(f"from '{folder}/*.parquet' {where}").pl()["joint_annuity"],
    ]
    assert len(expected) == 20 and [list(column) for column in columns] == [expected] * 4
    assert not any("view" in str(kind) for kind in pq.read_table(folder).schema.types)


def test_the_dictionary_reaches_parquet_and_the_tables_command(result):
    release = read_release(result.path)
    with release.parquet("single_life")[0].open("rb") as file:
        described = pq.read_schema(file).field("annuity").metadata
    assert described[b"unit"] == b"per 1 a year"
    assert described[b"description"].decode() in tarifwerk("tables", "--store", result.path.parents[1]).out


def test_derived_tables(result):
    means = select(result, "from means")
    assert means.schema == {"age": pl.Int64, "mean": pl.Float64, "count": pl.Int64}
    assert means["age"].to_list() == [60, 61, 62, 63, 64]
    assert select(result, "from oldest")["the 'oldest'"].to_list() == [64]
    assert select(result, "from wide").columns == ["age", "1", "12"]
    assert select(result, "from nothing").shape == (0, 3)


@pytest.mark.parametrize(
    ("sql", "error", "message"),
    [
        ("select 1 / qx::double * 'inf'::double as endless from life_table", CheckFailed, "values_in_range"),
        ("select mortality::integer as number from life_table", BadInput, "derived.bad: the query fails"),
        ("pivot single_life on frequency using max(annuity)", BadInput, r"must list its values.* in \(1, 12\)"),
        ("select a.i, b.i as j from range(20000) a(i), range(20000) b(i) order by j, 1", BadInput, "200,000,000 rows"),
    ],
)
def test_a_late_fault_releases_nothing(tmp_path, sql, error, message):
    publish_text(tmp_path)
    with pytest.raises(error, match=message):
        publish_text(tmp_path, f'{TINY_BOOK}[derived.bad]\nsql = "{sql}"')
    assert versions(tmp_path / "store", "tiny") == ["v1"]


def test_an_added_rate_and_plan_reuse_the_other_files(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "OWN_FILE_ROWS", 100)
    first = read_release(publish_text(tmp_path).path)
    wider = TINY_BOOK.replace("0.0,", "0.0, 0.02,") + PLAN
    second = publish_text(tmp_path, wider)
    old, new = first.parquet("two_lives"), read_release(second.path).parquet("two_lives")
    assert [any(file.samefile(earlier) for earlier in old) for file in new] == [True, False, True]
    assert hashes(second) == hashes(publish_text(tmp_path / "afresh", wider))


def test_a_damaged_file_is_not_reused(tmp_path):
    first = publish_text(tmp_path)
    path = read_release(first.path).parquet("two_lives")[0]
    path.write_bytes(path.read_bytes().replace(b"PAR1", b"PAR2"))
    assert select(publish_text(tmp_path, TINY_BOOK + PLAN), "from two_lives").height == 200


def test_dry_run_counts_rows_and_writes_nothing(tmp_path):
    result = tarifwerk("publish", write_book(tmp_path), "--dry-run", "--store", tmp_path / "store")
    assert ["two_lives", "200"] in [line.split()[:2] for line in result.out.splitlines()]
    assert not (tmp_path / "store").exists()
