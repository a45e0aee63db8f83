"""The order of the tasks, what each table is built from, and how often a run reads."""

import subprocess
import sys
from importlib.metadata import version

import pytest

from support.publishing import (
    REPOSITORY,
    TINY_BOOK,
    assert_files_are_opened_once,
    publish_book,
    publish_text,
    select,
    tarifwerk,
    write_book,
)
from tarifwerk.config.dictionary import declared_tables
from tarifwerk.flows import BadInput
from tarifwerk.flows.runtime.files import SHIPPED_BOOKS
from tarifwerk.flows.runtime.runner import Runner
from tarifwerk.flows.store.release import read_release
from tarifwerk.flows.tasks.book_files import BookFiles
from tarifwerk.transforms.parsing.tables import finding
from tarifwerk.transforms.quality.checks import VIEWS, check_named

PLAN = """
[plans.p]
x = { mortality = "men" }
benefits = [{ pay = "annuity", on = "x", amount = 100 }]
reserves = true
"""
DERIVED = """
[derived.one]
sql = "from tariff_p"
[derived.two]
sql = "select age, single_premium from one join life_table on age_x = age"
"""


class Recording(Runner):
    def __init__(self):
        self.reports = {}

    def __call__(self, task, *arguments, on=None):
        self.reports[task.__name__, *(on.names if on else ())] = task(*arguments)


@pytest.mark.parametrize("example", sorted(SHIPPED_BOOKS.glob("*.toml")), ids=lambda path: path.stem)
def test_every_table_is_built_once_and_after_its_sources(example):
    plan = BookFiles(example).plan
    at_hand = list(plan.sources)
    for group in plan.basis_tables + plan.other_tables:
        assert set(group.built_from) <= set(at_hand)
        at_hand += group.names
    assert sorted(at_hand) == sorted([*plan.sources, *plan.tables])
    assert sorted(job for group in plan.groups for job in group.jobs) == list(range(len(plan.jobs)))


def test_a_release_says_what_its_tables_are_built_from(tmp_path):
    tables = read_release(publish_text(tmp_path, TINY_BOOK + PLAN + DERIVED).path).tables
    assert {name: table.built_from for name, table in tables.items()} == {
        **dict.fromkeys(("life_table", "survival_paths", "commutation", "joint_commutation"), ("mortality.men",)),
        "interest_factors": (),
        "single_life": ("commutation",),
        "two_lives": ("commutation", "joint_commutation"),
        "working_p": ("mortality.men",),
        "tariff_p": ("working_p",),
        "reserves_p": ("mortality.men", "tariff_p"),
        "one": ("tariff_p",),
        "two": ("life_table", "one"),
    }


def test_tasks_say_what_they_reused(tmp_path):
    publish_text(tmp_path, TINY_BOOK + PLAN)
    publish_text(tmp_path, TINY_BOOK + PLAN.replace("100", "200"), run=(run := Recording()))
    assert {task for task, report in run.reports.items() if not report.is_reused} == {
        ("load",),
        ("build", "tariff_p", "working_p"),
        ("build", "reserves_p"),
        *(("check", table) for table in ("tariff_p", "working_p", "reserves_p")),
        ("compare",),
        ("release",),
    }
    reused = "single_life, from commutation: 40 rows; partitions: 0 built, 1 reused"
    assert run.reports["build", "single_life"].text == reused


def test_prices_are_made_of_the_published_columns_to_the_last_bit(tmp_path):
    published = publish_text(tmp_path, TINY_BOOK.replace('path = "men.csv"', "soa = 2585"))
    for grid, annuity, columns, ratio in [
        ("single_life", "annuity", "commutation", "Nx / Dx"),
        ("two_lives", "joint_annuity", "joint_commutation", "Nxy / Dxy"),
    ]:
        rows = f"{grid} natural join {columns} where frequency = 1 and timing = 'advance'"
        assert select(published, f"select bool_and({annuity} = {ratio}) from {rows}").item() is True


def test_a_run_opens_the_book_and_its_files_once(tmp_path):
    assert_files_are_opened_once(tmp_path, "--direct")


def test_two_sections_on_one_file_parse_it_once(tmp_path, monkeypatch):
    parsed, tidied = [], finding.tidied
    monkeypatch.setattr(finding, "tidied", lambda sheet: parsed.append(sheet) or tidied(sheet))
    publish_book(write_book(tmp_path, TINY_BOOK + '[mortality.light]\npath = "men.csv"\nscale = 0.5'), tmp_path / "s")
    assert len(parsed) == 1


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("contributions = { annual = 1e6 }", "plans.p: no entry age can be priced: the fixed contribution"),
        (
            '[plans.q]\nx = { mortality = "men" }\nbenefits = [{ pay = "annuity", on = "x", amount = 1 },'
            '{ pay = "on_death", on = "x", amount = "single_premium" }]',
            "plans.q: there is no finite price at interest 0",
        ),
    ],
)
@pytest.mark.parametrize("command", ["publish --direct", "publish --dry-run", "publish", "schedule --every 1h"])
def test_a_plan_without_a_price_is_refused(tmp_path, command, more, message):
    result = tarifwerk(*command.split(), write_book(tmp_path, TINY_BOOK + PLAN + more), "--store", tmp_path / "s")
    assert (result.status, f"book.toml: {message}" in result.err, "Prefect" in result.err) == (2, True, False)
    assert not (tmp_path / "s").exists()


def test_a_register_is_not_blamed_for_a_plan_without_a_price(tmp_path):
    (tmp_path / "members.csv").write_text("entry,age_x,payment\n2020-01-01,60,instalment\n")
    study = '[valuations.v]\npath = "members.csv"\nplan = "p"\ndate = 2020-12-31\nassets = 0'
    with pytest.raises(BadInput, match=r"plans\.p: no entry age can be priced"):
        publish_text(tmp_path, TINY_BOOK + PLAN + "contributions = { annual = 1e6 }\n" + study)


@pytest.mark.parametrize("path", sorted((REPOSITORY / "sql" / "checks").glob("*.sql")), ids=lambda path: path.stem)
def test_a_check_names_its_rule_and_its_views(path):
    check, body = check_named(path.stem), path.read_text(encoding="utf-8").split("\n", 2)[2]
    assert check.rule.endswith(".")
    assert all(view.isidentifier() and view in body for view in check.reads)
    assert not VIEWS.keys().isdisjoint(check.reads) and VIEWS.keys().isdisjoint(declared_tables())


def test_the_version():
    assert tarifwerk("--version")[:2] == (0, f"tarifwerk {version('tarifwerk')}\n")


def test_an_unchanged_book_is_recognised_without_the_heavy_libraries(tmp_path):
    publish_text(tmp_path)
    heavy = {"apprise", "duckdb", "httpx", "polars", "prefect", "pydantic"}
    script = f"import sys; from tarifwerk.flows.cli import main; print(main(), {heavy} & sys.modules.keys())"
    command = [sys.executable, "-c", script, "publish", "book.toml", "--store", "store"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.endswith("0 set()\n")
