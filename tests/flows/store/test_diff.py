import json
import shutil
from dataclasses import replace

import pytest

from support.publishing import TINY_BOOK, publish_book, select, tarifwerk
from support.releases import ONE_LIFE, book_with_rate, flip
from tarifwerk.flows.store.diff import changes_between
from tarifwerk.flows.store.release import open_release, read_release, versions
from tarifwerk.transforms.valuation import chunks

PLAN = """
[plans.burial]
x = { mortality = "men", ages = [61, 61] }
interest = 0.0
benefits = [{ pay = "on_death", on = "x", amount = AMOUNT }]
[guard]
max_change = "5%"
"""


@pytest.fixture(scope="module")
def second(tmp_path_factory):
    """A death rate changed, 4 % gave way to 5 %, and a derived table came."""
    folder = tmp_path_factory.mktemp("two")
    publish_book(book_with_rate(folder, 0.2, TINY_BOOK), folder / "store")
    text = TINY_BOOK.replace("0.04", "0.05") + '[derived.ages]\nsql = "select age from life_table"\n'
    return publish_book(book_with_rate(folder, 0.25, text), folder / "store")


def diff(result, *arguments):
    return tarifwerk("diff", *arguments, "--store", result.path.parents[1])


def by_table(changes):
    return {entry["table"]: entry for entry in changes["tables"]}


def test_counts_agree_with_a_join_in_sql(second):
    found = by_table(json.loads(diff(second, "v1", "v2", "--format", "json").out))
    for name, table in open_release(second.path.parents[1], version=1).tables.items():
        moved = " or ".join(f"a.{column.name} is distinct from b.{column.name}" for column in table.values)
        counts = select(
            second,
            f"""select count(*) filter (was is null), count(*) filter (now is null),
            count(*) filter (was and now and ({moved}))
            from (select *, true as was from v1.{name}) a full join (select *, true as now from v2.{name}) b
            using ({", ".join(table.key)})""",
        )
        assert tuple(found[name][how] for how in ("added", "removed", "changed")) == counts.row(0)
    assert (found["ages"]["added"], found["ages"]["columns_added"]) == (5, ["age"])


def test_each_release_carries_its_changes(second):
    assert open_release(second.path.parents[1], version=1).manifest.changes is None
    changes = read_release(second.path).manifest.changes
    assert {"book": "tiny", "version": "v2", **changes} == json.loads(diff(second, "--format", "json").out)
    assert changes["inputs"] == [
        "grid.interest changed from [0.0, 0.04] to [0.0, 0.05].",
        "derived was added.",
        "The file men.csv changed.",
    ]
    assert {
        "key": {"mortality": "men", "age": 61},
        "column": "qx",
        "old": 0.2,
        "new": 0.25,
        "relative": pytest.approx(0.25),
    } in by_table(changes)["life_table"]["largest"]


def test_the_exit_status_says_whether_tables_differ(second):
    result = diff(second, "1", second.path)
    assert result.status == 1
    assert "+25 %" in result.out
    assert "mortality=men age=61" in result.out
    same = diff(second, "v2", "v2")
    assert (same.status, same.out.splitlines()[-1]) == (0, "No table differs.")
    for wrong in (["v1", "v9"], ["--tolerance", "-1"], ["--tolerance", "5"], ["--tolerance", "nan"]):
        assert diff(second, *wrong).status == 2


def test_the_tolerance_hides_small_changes(second):
    def changed(tolerance):
        found = by_table(json.loads(diff(second, "--tolerance", tolerance, "--format", "json").out))
        return found["life_table"]["changed"] if "life_table" in found else 0

    assert [changed("0"), changed("10%"), changed("0.26")] == [5, 1, 0]


def test_a_damaged_file_is_not_compared(second, tmp_path):
    store = shutil.copytree(second.path.parents[1], tmp_path / "store")
    flip(open_release(store, version=1).parquet("single_life")[0], 200)
    result = tarifwerk("diff", "--store", store)
    assert result.status == 2
    assert "single_life-00001.parquet" in result.err


def test_no_key_or_value_of_a_personal_table_is_told(second):
    old, new = open_release(second.path.parents[1], version=1), read_release(second.path)
    private = new.with_manifest(tables=[replace(table, personal=True) for table in new.tables.values()])
    for changes in (changes_between(old, private), changes_between(private, old)):
        assert by_table(changes)["life_table"]["changed"] == 5
        assert not any(entry["largest"] for entry in changes["tables"])


def test_an_added_rate_reads_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "OWN_FILE_ROWS", 1)
    publish_book(book_with_rate(tmp_path, 0.2), tmp_path / "store")
    read = []
    monkeypatch.setattr("tarifwerk.flows.store.diff.read_parquet", read.append)
    result = publish_book(book_with_rate(tmp_path, 0.2, ONE_LIFE.replace("0.04", "0.02, 0.04")), tmp_path / "store")
    entry = by_table(read_release(result.path).manifest.changes)["single_life"]
    assert (entry["added"], entry["removed"], entry["changed"], read) == (20, 0, 0, [])


def test_the_guard_holds_back_a_release_until_it_is_accepted(tmp_path):
    store = tmp_path / "store"

    def publish(amount, *options):
        book = book_with_rate(tmp_path, 0.2, ONE_LIFE + PLAN.replace("AMOUNT", str(amount)))
        return tarifwerk("publish", book, "--direct", "--store", store, *options)

    assert publish(100, "--accept").status == publish(105).status == 0
    assert open_release(store).manifest.changes["inputs"] == [
        "plans.burial.benefits[1].amount changed from 100 to 105."
    ]
    held = publish(99, "--force")
    assert held.status == 1
    for words in ("5 %", "tariff_burial", "single_premium", "-5.714 %", "age_x=61", "--accept"):
        assert words in held.err
    assert versions(store, "tiny") == ["v1", "v2"]
    assert "Published tiny v3" in publish(99, "--accept").out
    assert "up to date" in publish(99).out
    (store / "tiny/v3/datapackage.json").unlink()
    assert "cannot compare with the damaged v3" in publish(99).err


@pytest.mark.parametrize(
    ("edit", "words"),
    [("interest = 0.1", "no row in common"), ("interest = 0.0\ncosts = { collection = 0.4 }", "other columns")],
)
def test_the_guard_holds_back_what_it_cannot_compare(tmp_path, edit, words):
    text = ONE_LIFE + PLAN.replace("AMOUNT", "100")
    publish_book(book_with_rate(tmp_path, 0.2, text.partition("[plans")[0]), tmp_path / "store")
    publish_book(book_with_rate(tmp_path, 0.2, text), tmp_path / "store")
    book = book_with_rate(tmp_path, 0.2, text.replace("interest = 0.0\n", f"{edit}\n"))
    held = tarifwerk("publish", book, "--direct", "--store", tmp_path / "store")
    assert held.status == 1
    assert f"cannot compare tariff_burial with v2, since it has {words}" in held.err


def test_the_guard_watches_grids_too(tmp_path):
    text = ONE_LIFE + "[guard]\nmax_change = 0.1\n"
    # The largest change is that of p61: from 0.8 to 0.75, and then to 0.6.
    results = [
        tarifwerk("publish", book_with_rate(tmp_path, rate, text), "--direct", "--store", tmp_path / "store")
        for rate in (0.2, 0.25, 0.4)
    ]
    assert [result.status for result in results] == [0, 0, 1]
    assert "-20 %" in results[2].err
