"""The example books and the manual's sections, from the book to a released table."""

import re
import tomllib
from dataclasses import replace

import polars as pl
import pytest
from pytest import approx

from support.fund_examples import example_book, jobs_of_book
from support.publishing import REPOSITORY, publish_example, select, tarifwerk
from tarifwerk.flows import connect
from tarifwerk.flows.export.summary import run_summary
from tarifwerk.flows.runtime.files import SHIPPED_BOOKS
from tarifwerk.flows.site.public_release import public_release
from tarifwerk.flows.store.release import PublishResult, open_release, read_release, sha256_of
from tarifwerk.flows.tasks.verify import rebuild, run_checks


def test_the_oldenburg_example_publishes(tmp_path):
    sql = "select relative_gap_single_premium from audit_printed where age_x = 30 and age_y = 40"
    assert select(publish_example(tmp_path, "oldenburg"), sql).item() == approx(-0.033, abs=5e-4)


def test_the_fund_example_publishes_with_the_manuals_figures(tmp_path):
    result = publish_example(tmp_path, "fund")
    assert select(result, "select round(surplus) from valuation_fund").to_series().to_list() == [1232, -3013, 4245]
    assert select(result, "select max(chance_of_shortfall) from valuation_shortfall_fund").item() == approx(
        0.44, abs=0.05
    )


def test_the_pension_fund_has_its_factors_and_reserves_and_states_its_finding(tmp_path):
    tarifwerk("init", tmp_path, "--example", "pension_fund")
    book, store = tmp_path / "pension_fund.toml", tmp_path / "store"
    book.write_text(book.read_text() + "assets = 700000\n")
    status, out, err = tarifwerk("publish", "--direct", book, "--store", store)
    assert (status, "warning" in err, "this is a census" in err) == (0, False, True)
    factors = (
        "select single_premium from tariff_retirement where sex = 'women' and age_x = 45 and retirement_age in (60, 65)"
    )
    assert connect(store).sql(factors).pl().to_series().to_list() == approx([8.964801, 6.523169], abs=1e-6)
    members = connect(store).sql("select age_x, months_x, round(reserve, 2) from valuation_members_members").fetchall()
    assert members == [(45, 9, 89368.56), (50, 5, 72968.02), (75, 11, 262418.14), (77, 1, 181303.92), (84, 6, 57236.65)]
    summary = run_summary(PublishResult.of(open_release(store), is_new=True))
    for text in (out, summary):
        assert "5 members, reserve 663,295.30, assets 700,000.00, funding ratio 105.5 %" in text
        assert "low_interest: reserve +95,825.58 (+14.4 %), funding ratio 92.2 %" in text

    book.write_text(book.read_text() + "min_members = 6\n")
    _, out, _ = tarifwerk("publish", "--direct", book, "--store", store)
    assert "its sums are not given out" in out and "663," not in out
    assert not [name for name in public_release(open_release(store).path, False).release.tables if "valuation" in name]


def test_a_site_that_keeps_back_thin_bands_of_age_still_passes_its_checks(tmp_path):
    public = public_release(publish_example(tmp_path, "fund").path, with_inputs=False).release
    assert ("experience_lives_founders" in public.tables, "experience_deaths_founders" in public.tables) == (
        True,
        False,
    )
    assert run_checks(public).faults == []


def test_rebuilding_excuses_only_a_projection_that_was_interpolated(tmp_path):
    release = read_release(publish_example(tmp_path, "pension_fund").path)
    for name in ("valuation_closed_members", "valuation_members_members"):
        (file,) = release.parquet(name)
        spoiled = pl.read_parquet(file).with_columns(pl.col("reserve") * 1.001)
        file.unlink()
        spoiled.write_parquet(file)
    partitions = [replace(one, files={"parquet": restated(release, one)}) for one in release.manifest.partitions]
    today = release.with_manifest(partitions=partitions, software={"code": "other"})
    earlier = today.with_manifest(tables=[replace(table, metadata={}) for table in today.manifest.tables])
    assert [len(rebuild(one).faults) for one in (today, earlier)] == [2, 1]


def restated(release, partition):
    file = partition.files["parquet"]
    return replace(file, sha256=sha256_of(release.path / file.path), bytes=(release.path / file.path).stat().st_size)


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
