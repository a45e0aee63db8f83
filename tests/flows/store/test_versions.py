"""How versions come and go, and what a publication leaves in the store."""

import contextlib
import shutil
from pathlib import Path

import duckdb
import pytest

from support.publishing import TINY_TABLE, publish_book, runner_with, select, tarifwerk, write_book
from support.releases import ONE_LIFE, book_with_rate, flip, forge
from tarifwerk.flows import BadInput, connect
from tarifwerk.flows.runtime import retry
from tarifwerk.flows.store.integrity import inspect_files
from tarifwerk.flows.store.release import open_release, read_release, versions
from tarifwerk.flows.store.staging import locked_book_folder

RATE_AT_61 = "select qx from life_table where age = 61"


@pytest.fixture(scope="module")
def three_versions(tmp_path_factory):
    folder = tmp_path_factory.mktemp("three")
    for rate in (0.1, 0.2, 0.3):
        publish_book(book_with_rate(folder, rate), folder / "store")
    return folder / "store"


@pytest.fixture
def store(three_versions, tmp_path):
    return shutil.copytree(three_versions, tmp_path / "store")


def test_one_query_compares_versions(store):
    query = "select a.qx, b.qx, c.qx from v1.life_table a, V2.Life_Table b, life_table c where a.age = 61 "
    query += "and b.age = 61 and c.age = 61"
    for options in ({}, {"for_query": query}):
        assert connect(store, **options).sql(query).fetchall() == [(0.1, 0.2, 0.3)]


def test_only_the_views_that_a_query_names_are_made(store):
    def views(query):
        listed = "select schema_name || '.' || view_name from duckdb_views() where not internal"
        return {name for (name,) in connect(store, for_query=query).sql(listed).fetchall()}

    assert views("from v1.single_life") == {"main.single_life", "v1.single_life"}
    tables = len(open_release(store).tables)
    assert (len(views("show tables")), len(views("show all tables"))) == (tables, 4 * tables)


def test_a_damaged_version_stops_only_the_queries_that_name_it(store):
    (store / "tiny/v1/datapackage.json").write_text("{")
    assert connect(store).sql(RATE_AT_61).fetchall() == [(0.3,)]
    with pytest.raises(BadInput, match="missing or damaged"):
        connect(store, for_query="from v1.life_table")


def test_prune_keeps_the_newest(store):
    assert "Would remove tiny v2" in tarifwerk("prune", "--keep", 1, "--dry-run", "--store", store).out
    assert tarifwerk("prune", "--keep", 0, "--store", store).status == 2
    assert tarifwerk("prune", "--store", store).status == 2
    assert tarifwerk("prune", "--keep", 5, "--store", store).status == 0
    assert versions(store, "tiny") == ["v1", "v2", "v3"]
    assert tarifwerk("prune", "--keep", 2, "--store", store).out == "Removed tiny v1\ntiny keeps v2, v3.\n"
    assert [entry.name for entry in sorted((store / "tiny").iterdir())] == [".highest", ".lock", "LATEST", "v2", "v3"]


def test_prune_spares_all_when_the_latest_is_damaged(store):
    flip(open_release(store).parquet("single_life")[0], 50)
    result = tarifwerk("prune", "--keep", 1, "--store", store)
    assert result.status == 1
    assert "single_life" in result.err
    assert versions(store, "tiny") == ["v1", "v2", "v3"]


def test_reused_files_outlive_the_release_that_wrote_them(tmp_path):
    first, second = (publish_book(book_with_rate(tmp_path, rate), tmp_path / "store") for rate in (0.2, 0.3))
    old, new = (read_release(result.path).parquet("interest_factors")[0] for result in (first, second))
    assert old.samefile(new)
    tarifwerk("prune", "--keep", 1, "--store", tmp_path / "store")
    assert not first.path.exists()
    assert inspect_files(second.path).damage == []


@pytest.mark.parametrize("deleted", [["v3"], ["v1", "v2", "v3"], ["v3", "LATEST"], ["v3", ".highest"]])
def test_no_number_is_used_twice(store, tmp_path, deleted):
    for name in deleted:
        (store / "tiny" / name).rename(tmp_path / name)
    if "v2" not in deleted:
        unchanged = publish_book(book_with_rate(tmp_path, 0.2), store)
        assert (unchanged.version, unchanged.is_new, open_release(store).version) == ("v2", False, "v2")
    assert publish_book(book_with_rate(tmp_path, 0.4), store).version == "v4"


def test_an_unchanged_run_clears_leftovers_but_not_a_running_publishers_stage(store, tmp_path):
    book = book_with_rate(tmp_path, 0.3)
    with locked_book_folder(store, "tiny") as book_folder:
        book_folder.stage.mkdir()
        assert not publish_book(book, store).is_new
        assert book_folder.stage.exists()
    book_folder.stage.mkdir()
    assert tarifwerk("publish", book, "--store", store).status == 0
    assert not book_folder.stage.exists()


def test_a_release_that_latest_does_not_name_yet_is_taken_up(store, tmp_path):
    (store / "tiny/LATEST").write_text("v2\n")
    result = publish_book(book_with_rate(tmp_path, 0.3), store)
    assert (result.version, result.is_new, open_release(store).version) == ("v3", False, "v3")


def test_a_failed_first_publication_leaves_nothing(tmp_path):
    book = write_book(
        tmp_path / "in", ONE_LIFE + "[derived.bad]\nsql = \"select 1 as a from life_table\"\nkey = ['a']\n"
    )
    assert tarifwerk("publish", book, "--direct", "--store", tmp_path / "new/store").status == 1
    assert [entry.name for entry in tmp_path.iterdir()] == ["in"]


def test_names_that_differ_only_in_case_are_refused(store, tmp_path):
    result = tarifwerk("publish", write_book(tmp_path, ONE_LIFE.replace('"tiny"', '"Tiny"')), "--store", store)
    assert result.status == 2
    assert 'name = "tiny"' in result.err
    assert [entry.name for entry in store.iterdir()] == ["tiny"]


@pytest.mark.parametrize("name", ["tiny", "renamed"])
def test_what_changed_during_the_wait_for_the_lock_is_read_again(tmp_path, monkeypatch, name):
    def after_an_edit(*arguments):
        book_with_rate(tmp_path, 0.7, ONE_LIFE.replace("tiny", name))
        return locked_book_folder(*arguments)

    monkeypatch.setattr("tarifwerk.flows.tasks.load.locked_book_folder", after_an_edit)
    result = publish_book(book_with_rate(tmp_path, 0.2), tmp_path / "store")
    assert select(result, RATE_AT_61).item() == 0.7
    assert [entry.name for entry in (tmp_path / "store").iterdir()] == [name]


def test_an_input_that_changes_during_the_run_waits_for_the_next(tmp_path):
    @contextlib.contextmanager
    def then_an_edit(task):
        yield
        if task != "load":
            book_with_rate(tmp_path, 0.7)

    result = publish_book(write_book(tmp_path, ONE_LIFE), tmp_path / "store", run=runner_with(then_an_edit))
    assert select(result, RATE_AT_61).item() == 0.2
    assert (result.path / read_release(result.path).inputs["men.csv"].path).read_text() == TINY_TABLE
    assert tarifwerk("verify", result.path, "--rebuild").status == 0
    assert publish_book(tmp_path / "book.toml", tmp_path / "store").version == "v2"


def test_a_release_names_no_folder_of_its_author(three_versions):
    release = open_release(three_versions)
    assert list(release.inputs) == ["book.toml", "men.csv"]
    assert three_versions.parent.name not in (release.path / "datapackage.json").read_text()


def test_files_that_windows_holds_for_a_moment_are_waited_for(store, tmp_path, monkeypatch):
    refused = []

    def held_once(method):
        def call(path, *arguments):
            if store in path.parents and path.suffix != ".parquet" and (method, path) not in refused:
                refused.append((method, path))
                raise PermissionError(13, "used by another process")
            return method(path, *arguments)

        return call

    for name in ("rename", "replace", "read_bytes"):
        monkeypatch.setattr(Path, name, held_once(getattr(Path, name)))
    monkeypatch.setattr(retry, "PAUSES", (0,))
    with locked_book_folder(store, "tiny") as book_folder:
        shutil.copytree(store / "tiny/v3", book_folder.stage)
        book_folder.commit(book_folder.stage, book_folder.next_version)
        book_folder.remove("v1")
    assert open_release(store).path.name == "v4"
    assert {method.__name__ for method, _ in refused} == {"rename", "replace", "read_bytes"}


def test_publishing_again_mends_a_damaged_latest_release(store, tmp_path):
    open_release(store).parquet("single_life")[0].unlink()
    result = publish_book(book_with_rate(tmp_path, 0.4), store)
    assert read_release(result.path).manifest.changes["failed"]
    assert inspect_files(result.path).damage == []
    assert "not compared with the damaged v3" in tarifwerk("releases", "--store", store).out


def test_a_newer_format_is_refused(store, tmp_path):
    forge(store / "tiny/v3", lambda manifest: manifest.update(format_version=2))
    book = book_with_rate(tmp_path, 0.4)
    for command in (["sql", "select 1"], ["tables"], ["verify"], ["diff"], ["publish", book], ["prune", "--keep", 1]):
        result = tarifwerk(*command, "--store", store)
        assert result.status == 2
        assert "format 2" in result.err
        assert "Upgrade" in result.err
    assert versions(store, "tiny") == ["v1", "v2", "v3"]


def test_keys_that_a_later_tarifwerk_adds_are_ignored(store):
    def add_keys(manifest):
        about = manifest["tarifwerk"]
        for entry in (
            about["tables"][0],
            about["tables"][0]["columns"][0],
            about["parts"][0],
            about["inputs"][0]["file"],
        ):
            entry["novelty"] = 1

    forge(store / "tiny/v3", add_keys)
    assert connect(store).sql(RATE_AT_61).fetchall() == [(0.3,)]


def test_a_manifest_cannot_name_files_outside_its_release(store):
    forge(
        store / "tiny/v3", lambda manifest: manifest["tarifwerk"]["inputs"][1]["file"].update(path="../v2/catalog.sql")
    )
    with pytest.raises(BadInput, match="damaged"):
        open_release(store)


def test_plain_duckdb_reads_a_copy_through_its_catalog(store):
    connection = duckdb.connect()
    connection.execute("set file_search_path = ?", [str(store / "tiny/v2")])
    connection.execute((store / "tiny/v2/catalog.sql").read_text())
    assert connection.sql(RATE_AT_61).fetchall() == [(0.2,)]


@pytest.mark.parametrize("dialect", ["comma", "semicolon"])
def test_the_data_package_describes_its_csv(tmp_path, dialect):
    frictionless = pytest.importorskip("frictionless")
    text = ONE_LIFE + f'[output]\nformats = ["parquet", "csv", "xlsx"]\ncsv_dialect = "{dialect}"\n'
    text += '[derived.rates]\nsql = "select age, qx from life_table"\n'
    result = publish_book(write_book(tmp_path, text), tmp_path / "store")
    for table in ("life_table", "rates"):
        resource = frictionless.Package(result.path / "datapackage.json").get_resource(f"{table}-00001-csv")
        assert resource.validate().valid
        assert [float(row["qx"]) for row in resource.read_rows()] == [0.1, 0.2, 0.5, 0.99, 1]
    assert "xlsx/tiny.xlsx" in (result.path / "SHA256SUMS").read_text()
