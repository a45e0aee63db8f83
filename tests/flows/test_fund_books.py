"""The example books and the manual's sections, from the book to a released table."""

import re
import tomllib

import pytest
from pytest import approx

from support.fund_examples import example_book, jobs_of_book
from support.publishing import REPOSITORY, publish_example, select, tarifwerk
from tarifwerk.flows.runtime.files import SHIPPED_BOOKS


def test_the_oldenburg_example_publishes(tmp_path):
    sql = "select relative_gap_single_premium from audit_printed where age_x = 30 and age_y = 40"
    assert select(publish_example(tmp_path, "oldenburg"), sql).item() == approx(-0.033, abs=5e-4)


def test_the_fund_example_publishes_with_the_manuals_figures(tmp_path):
    result = publish_example(tmp_path, "fund")
    assert select(result, "select round(surplus) from valuation_fund").to_series().to_list() == [1232, -3013, 4245]
    assert select(result, "select max(chance_of_shortfall) from valuation_shortfall_fund").item() == approx(
        0.44, abs=0.05
    )


@pytest.mark.parametrize(("page", "example"), [("audits.md", "oldenburg"), ("funds.md", "fund")])
def test_the_manuals_sections_are_accepted(page, example):
    sections = re.findall(r"```toml\n(.*?)```", (REPOSITORY / "docs" / page).read_text("utf-8"), re.DOTALL)
    assert jobs_of_book(tomllib.loads("".join(sections)) | {"plans": example_book(example)["plans"]}, SHIPPED_BOOKS)


def test_a_changed_register_changes_the_cache_keys(tmp_path):
    tarifwerk("init", tmp_path, "--example", "fund")
    register = tmp_path / "fund" / "made_up_register.csv"
    before = [job.cache_key for job in jobs_of_book(example_book("fund"), tmp_path)]
    register.write_text(register.read_text().replace(",200,", ",201,", 1))
    assert all(job.cache_key not in before for job in jobs_of_book(example_book("fund"), tmp_path))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "1811-02-05",
            "05/02/1811",
            'experience.founders: fund/made_up_register.csv: row 3: "entry" .* date_order',
        ),
        ('plan = "widows_pension"', 'plan = "widow_pension"', 'Did you mean "widows_pension"'),
        ("date = 1850-12-31", 'date = "31.12.1850"', "date: 31.12.1850 is not a date"),
        (", instalment = 44000", "", "assets: write one sum"),
    ],
)
def test_a_fault_is_refused_before_anything_is_written(tmp_path, old, new, message):
    tarifwerk("init", tmp_path, "--example", "fund")
    for path in (tmp_path / "fund.toml", tmp_path / "fund" / "made_up_register.csv"):
        path.write_text(path.read_text().replace(old, new))
    result = tarifwerk("publish", "--direct", tmp_path / "fund.toml", "--store", tmp_path / "store")
    assert result.status == 2
    assert re.search(message, result.err)
    assert not (tmp_path / "store").exists()
