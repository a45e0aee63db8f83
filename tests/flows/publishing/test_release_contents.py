import hashlib
import json
import shutil
import subprocess
import sys

import duckdb
import polars as pl
import pyarrow.parquet as pq
import pytest

from support.publishing import TINY_BOOK, publish_text, select, tarifwerk, write_book
from tarifwerk.flows import BadInput, CheckFailed
from tarifwerk.flows.store.release import read_release, versions
from tarifwerk.transforms.valuation import slices

PLAN = '[plans.p]\nx = { mortality = "men" }\nbenefits = [{ pay = "annuity", on = "x", amount = 1 }]\n'
BOOK = f"""{TINY_BOOK}{PLAN}
[derived.means]
sql = "select avg(annuity)::decimal(9, 3) as mean, age, sum(frequency) as count from single_life group by age -- note"
key = ["age"]
[derived.oldest]
sql = "select max(age) as \\"the 'oldest'\\", date '2020-01-01' as day, true as known from means;"
[derived.nothing]
sql = "select * from means where age < 0"
"""


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    return publish_text(tmp_path_factory.mktemp("release") / "it's [a]=ü", BOOK)


def hashes(outcome):
    return {file.path: file.sha256 for file in read_release(outcome.path).table_files}


def test_same_book_gives_one_version_and_force_the_same_bytes(tmp_path):
    first, again = publish_text(tmp_path, BOOK), publish_text(tmp_path, BOOK)
    forced = publish_text(tmp_path, BOOK, force=True)
    assert [(o.version, o.is_new) for o in (first, again, forced)] == [("v1", True), ("v1", False), ("v2", True)]
    assert hashes(first) == hashes(forced)


def test_csv_and_parquet_hold_the_same_values(outcome):
    for parts in read_release(outcome.path).parts.values():
        for part in parts:
            parquet = pl.read_parquet(outcome.path / part.files["parquet"].path, glob=False)
            assert pl.read_csv(outcome.path / part.files["csv"].path, schema=parquet.schema, glob=False).equals(parquet)


def test_every_file_is_in_the_sums(outcome):
    listed = dict(line.split("  ")[::-1] for line in (outcome.path / "SHA256SUMS").read_text().splitlines())
    files = [path for path in outcome.path.rglob("*") if path.is_file() and path.name != "SHA256SUMS"]
    assert listed == {p.relative_to(outcome.path).as_posix(): hashlib.sha256(p.read_bytes()).hexdigest() for p in files}


def test_frictionless_accepts_a_copy_and_plain_duckdb_reads_it(outcome, tmp_path):
    copy = shutil.copytree(outcome.path, tmp_path / "elsewhere")
    command = [sys.executable, "-m", "frictionless", "validate", "--json", "datapackage.json"]
    report = json.loads(subprocess.run(command, cwd=copy, capture_output=True, check=False).stdout)
    assert [*report["errors"], *(error for task in report["tasks"] for error in task["errors"])] == []
    assert len(report["tasks"]) == len(hashes(outcome))
    plain = duckdb.connect()
    plain.execute(f"set file_search_path = '{copy}'")
    plain.execute((copy / "catalog.sql").read_text())
    assert plain.sql("from two_lives").pl().equals(select(outcome, "from two_lives"))


def test_the_dictionary_reaches_parquet_and_the_tables_command(outcome):
    release = read_release(outcome.path)
    with release.parquet("single_life")[0].open("rb") as file:
        described = pq.read_schema(file).field("annuity").metadata
    assert described[b"unit"] == b"per 1 a year"
    assert described[b"description"].decode() in tarifwerk("tables", "--store", outcome.path.parents[1]).out


def test_derived_tables(outcome):
    means = select(outcome, "from means")
    assert means.schema == {"age": pl.Int64, "mean": pl.Float64, "count": pl.Int64}
    assert means["age"].to_list() == [60, 61, 62, 63, 64]
    assert select(outcome, "from oldest")["the 'oldest'"].to_list() == [64]
    assert select(outcome, "from nothing").shape == (0, 3)


@pytest.mark.parametrize(
    ("sql", "error", "message"),
    [
        ("select 1 / qx::double * 'inf'::double as endless from life_table", CheckFailed, "values_in_range"),
        ("select mortality::integer as number from life_table", BadInput, "derived.bad: the query fails"),
    ],
)
def test_a_late_fault_releases_nothing(tmp_path, sql, error, message):
    publish_text(tmp_path)
    with pytest.raises(error, match=message):
        publish_text(tmp_path, f'{TINY_BOOK}[derived.bad]\nsql = "{sql}"')
    assert versions(tmp_path / "store", "tiny") == ["v1"]


def test_an_added_rate_and_plan_reuse_the_other_files(tmp_path, monkeypatch):
    monkeypatch.setattr(slices, "OWN_FILE_ROWS", 100)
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
