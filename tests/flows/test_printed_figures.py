import csv
from pathlib import Path

import pytest

from support.publishing import PUBLIC, needs_public_files, publish_example, publish_text, select

with (Path(__file__).parents[1] / "support" / "printed_figures.csv").open(encoding="utf-8") as file:
    FIGURES = list(csv.DictReader(file))


@pytest.fixture(scope="module")
def releases(tmp_path_factory):
    store = tmp_path_factory.mktemp("store")
    return {book: publish_example(store, book) for book in ("historic", "textbook")}


@pytest.mark.parametrize("book", ["historic", "textbook"])
def test_printed_figures(releases, book):
    figures = [figure for figure in FIGURES if figure["book"] == book]
    queries = [f"(select {f['column']} from {f['table']} where {f['where']}) as c{n}" for n, f in enumerate(figures)]
    found = select(releases[book], f"select {', '.join(queries)}").row(0)
    assert found == pytest.approx([float(figure["exact"]) for figure in figures], rel=1e-9)
    for figure, ours in zip(figures, found, strict=True):
        gap = abs(ours - float(figure["printed"]))
        rounding = 0.5 * 10.0 ** -len(figure["printed"].partition(".")[2])
        if figure["tolerance"]:
            assert rounding < gap <= float(figure["tolerance"]), figure
            assert figure["remark"], figure
        else:
            assert gap <= rounding, figure


def test_the_manual_counts_the_printed_figures_rightly():
    rounded = sum(not figure["tolerance"] for figure in FIGURES)
    manual = " ".join((Path(__file__).parents[2] / "docs" / "methods.md").read_text(encoding="utf-8").split())
    assert f"Of {len(FIGURES)} printed figures, {rounded} agree to the last digit" in manual


IRS_BOOK = """
name = "irs"
[mortality.us]
path = '{table}'
[grid]
interest = {interest}
timing = "arrears"
pairs = {pairs}
[output]
formats = ["parquet"]
[derived.irs]
sql = '''{sql}'''
"""


def compare_with_irs(tmp_path, printed, key, **book):
    folder = PUBLIC / "us_irs"
    result = publish_text(tmp_path, IRS_BOOK.format(table=folder / "lx_2010CM.csv", **book))
    theirs = f"select * from read_csv('{folder / printed}')"
    assert select(result, f"{theirs} except select * from irs order by {key}").rows() == []
    return select(result, theirs).height


@needs_public_files
def test_irs_table_s(tmp_path):
    sql = """select round(interest * 100, 1) as rate_pct, age,
        round((1 - (1 + interest / 2) * assurance) / interest, 4) as annuity,
        round(1 - round((1 + interest / 2) * assurance, 5), 5) as life_estate,
        round((1 + interest / 2) * assurance, 5) as remainder from single_life"""
    interest = "{ from = 0.002, to = 0.2, step = 0.002 }"
    assert 3 * compare_with_irs(tmp_path, "table_S_2010CM.csv", "1, 2", interest=interest, pairs=[], sql=sql) == 33_000


@needs_public_files
def test_irs_table_r2(tmp_path):
    sql = """select round(interest * 100, 1) as rate_pct, age_x, age_y,
        round((1 + interest / 2) * last_survivor_assurance, 5) as remainder from two_lives"""
    printed = "table_R2_2010CM_4_percent.csv"
    assert compare_with_irs(tmp_path, printed, "2, 3", interest=0.04, pairs=[["us", "us"]], sql=sql) == 6_105
