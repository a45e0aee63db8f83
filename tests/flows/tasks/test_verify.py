import random

import polars as pl
import pytest

from support.publishing import TINY_BOOK, publish_text, tarifwerk
from support.releases import copy_of, flip, forge

SINGLE_LIFE = "parquet/single_life/single_life-00001.parquet"
FACTORS = "parquet/interest_factors/interest_factors-00001.parquet"
BOOK = TINY_BOOK + (
    '[mortality.old]\nbuiltin = "suessmilch_1000"\n[derived.twice]\nsql = "select age, 2 * qx as q from life_table"\n'
    '[output]\nformats = ["parquet", "csv", "xlsx"]\n'
)


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    result = publish_text(folder, BOOK)
    (folder / "men.csv").unlink()
    return result.path


@pytest.fixture
def release(published, tmp_path):
    return copy_of(published, tmp_path)


def scale(file, column, factor):
    pl.read_parquet(file.read_bytes()).with_columns(pl.col(column) * factor).write_parquet(file)


def by_other_software(manifest):
    manifest["tarifwerk"]["software"].update(code="0" * 64, tarifwerk="0.0.1")


def test_a_copy_anywhere_rebuilds_from_its_own_inputs(release):
    result = tarifwerk("verify", release, "--rebuild", "--store", "nowhere")
    assert result.status == 0
    assert "is intact" in result.out
    assert "byte for byte" in result.err


def test_a_release_is_found_by_version(published):
    store = published.parents[1]
    assert "v1 is intact" in tarifwerk("verify", "--all", "--store", store).out
    for wrong in (["v2"], ["--version", "7"], [store], ["v1", "--all"]):
        assert tarifwerk("verify", *wrong, "--store", store).status == 2


def test_one_flipped_byte_in_any_file_is_named(release):
    generator = random.Random(5)
    files = [path for path in release.rglob("*") if path.is_file()]
    assert {path.suffix for path in files} == {"", ".json", ".sql", ".toml", ".csv", ".parquet", ".xlsx"}
    for file in files:
        places = [0, -1, generator.randrange(file.stat().st_size)]
        if file.name == "SHA256SUMS":
            line = file.read_bytes().index(b"  datapackage.json")
            places += range(line - 66, line + 20)
        if file.name == "datapackage.json":
            places.append(file.read_bytes().index(b'"format_version": 1') + 18)
        for place in places:
            bits = 2 if file.name == "datapackage.json" else generator.choice([1, 2, 32, 128, 255])
            flip(file, place, bits)
            result = tarifwerk("verify", release)
            flip(file, place, bits)
            assert result.status == 1
            assert file.relative_to(release).as_posix() in result.out


@pytest.mark.parametrize("name", [SINGLE_LIFE, "inputs/book.toml", "SHA256SUMS", "datapackage.json"])
def test_a_missing_file_is_named(release, name):
    (release / name).unlink()
    result = tarifwerk("verify", release)
    assert (result.status, result.out.splitlines()[1:]) == (1, [f"  {name}: missing"])


def test_what_a_file_manager_leaves_is_no_fault(release):
    for name in (".DS_Store", "parquet/Thumbs.db", "csv/desktop.ini", "._catalog.sql", "csv/~$life_table.csv"):
        (release / name).write_bytes(b"0")
    assert tarifwerk("verify", release).status == 0


def test_a_stray_file_is_named(release):
    (release / "parquet/single_life/copy.parquet").write_bytes((release / SINGLE_LIFE).read_bytes())
    result = tarifwerk("verify", release)
    assert result.status == 1
    assert "parquet/single_life/copy.parquet: stray" in result.out


@pytest.mark.parametrize("edit", [lambda manifest: None, by_other_software])
def test_the_checks_find_wrong_values_under_right_hashes(release, edit):
    scale(release / SINGLE_LIFE, "annuity", 1.001)
    forge(release, edit)
    result = tarifwerk("verify", release)
    assert result.status == 1
    assert "single_life fails single_life_identities" in result.out


def test_the_rebuild_finds_what_no_check_can(release):
    scale(release / "parquet/twice/twice-00001.parquet", "q", 1.5)
    csv = release / "csv/life_table/life_table-00001.csv"
    csv.write_bytes(csv.read_bytes().replace(b"0.99", b"0.98"))
    forge(release)
    result = tarifwerk("verify", release, "--rebuild")
    assert result.status == 1
    assert "twice: the rebuilt table differs" in result.out
    assert "csv/life_table/life_table-00001.csv: it differs" in result.out


@pytest.mark.parametrize(("edit", "status"), [(lambda manifest: None, 1), (by_other_software, 0)])
def test_only_other_software_may_differ_in_the_eleventh_digit(release, edit, status):
    scale(release / FACTORS, "accumulation", 1 + 2e-11)
    forge(release, edit)
    result = tarifwerk("verify", release, "--rebuild")
    assert result.status == status
    assert ("agrees to 1e-09" in result.err) == (status == 0)


def test_checks_that_have_changed_since_are_named_and_passed_over(release):
    def age(manifest):
        by_other_software(manifest)
        tables = {table["name"]: table for table in manifest["tarifwerk"]["tables"]}
        tables["life_table"]["checks"] = ["a_former_name"]
        del tables["single_life"]["facts"]["fractional"]

    forge(release, age)
    result = tarifwerk("verify", release)
    assert result.status == 0
    assert "life_table: a_former_name was not run again" in result.err
    assert "single_life: sum_over_payments was not run again" in result.err
    assert "two_lives" not in result.err
