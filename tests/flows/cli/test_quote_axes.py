"""Quotes on axes and curves, at exact ages, and off the grid."""

import json

import pytest

from support.publishing import TINY_BOOK, publish_text, select, tarifwerk

BOOK = f"""{TINY_BOOK}
[curves.rising]
spot = ["1%", "2%"]
[curves.higher]
of = "rising"
shift = "1%"
[plans.p]
axes = {{ term = [1, 3], growth = ["0%", "2%"], order = {{ a = 10, b = 20 }} }}
only = "age_x + term <= 64"
x = {{ mortality = "men", ages = [60, 62] }}
interest = 0.04
frequency = 12
timing = "advance"
benefits = [{{ pay = "annuity", on = "x", amount = "$order", growth = "$growth", until = {{ year = "$term" }} }}]
[plans.wider]
axes = {{ term = [2, 3] }}
x = {{ mortality = "men", months = true }}
interest = [0.03, 0.04]
frequency = 12
timing = "advance"
benefits = [{{ pay = "annuity", on = "x", amount = 20, growth = "2%", until = {{ year = "$term" }} }}]
[plans.curved]
x = {{ mortality = "men" }}
curve = "rising"
frequency = 1
timing = "arrears"
benefits = [{{ pay = "annuity", on = "x", amount = 1, until = {{ year = 1 }} }}]
"""
CELL = "p --set growth=2% --set order=b"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("axes")
    published = publish_text(folder, BOOK)
    (folder / "men.csv").unlink()  # a computed quote rests on the release alone
    return published


def run(result, flags):
    return tarifwerk("quote", *flags.split(), "--store", result.path.parents[1])


def answer(result, flags):
    status, out, err = run(result, f"{flags} --format json")
    assert status == 0, err
    return json.loads(out)


@pytest.mark.parametrize(
    ("flags", "where", "computed"),
    [
        ("--set term=3 --age-x 61", "term = 3 and age_x = 61 and months_x = 0 and interest = 0.04", False),
        ("--set term=3 --age-x 60y4m", "term = 3 and age_x = 60 and months_x = 4 and interest = 0.04", True),
        ("--set term=3 --age-x 60.75", "term = 3 and age_x = 60 and months_x = 9 and interest = 0.04", True),
        (
            "--set term=3 --born-x 1960-09-01 --on 2021-01-01 --age-rule exact",
            "term = 3 and age_x = 60 and months_x = 4 and interest = 0.04",
            True,
        ),
        (
            "--set term=2 --age-x 61 --interest 3% --compute",
            "term = 2 and age_x = 61 and months_x = 0 and interest = 0.03",
            True,
        ),
    ],
)
def test_a_quote_is_the_price_of_a_tariff_that_has_the_cell(result, flags, where, computed):
    found = answer(result, f"{CELL} {flags}")
    assert found["single_premium"] == pytest.approx(
        select(result, f"select single_premium from tariff_wider where {where}").item()
    )
    assert (found.get("computed", False), found["benefit"], found["growth"]) == (computed, 20, 0.02)
    assert ("computed from the basis of tiny v1" in run(result, f"{CELL} {flags}").out) == computed


def test_an_age_between_two_months_and_another_curve(result):
    survives = (0.9 - 0.18 * 0.1) / (1 - 0.1 * 0.1)
    assert answer(result, "curved --age-x 60.1")["single_premium"] == pytest.approx(survives / 1.01, rel=1e-12)
    assert answer(result, "curved --age-x 60 --curve higher --compute")["single_premium"] == pytest.approx(0.9 / 1.02)


def test_a_month_that_the_tariff_has_is_looked_up(result):
    out = run(result, "wider --set term=2 --age-x 60y4m --interest 3%").out
    assert "wider, from tiny v1\nterm = 2\nx aged 60 years 4 months (men)" in out
    assert "until year 2," in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{CELL} --age-x 60", "give --set term=VALUE: tariff_p has 1, 3."),
        (f"{CELL} --age-x 60 --set term=2", "term 2 is outside tariff_p, which has 1, 3. Add --compute"),
        (f"{CELL} --age-x 63y4m --set term=1", "age_x 63 is outside"),
        (f"{CELL} --age-x 62 --set term=3", "leaves out this cell: `only` does not hold. It prices age_x 60 to 61"),
        (f"{CELL} --age-x 63 --set term=3 --compute", "`only` does not hold"),
        (f"{CELL} --age-x 70 --set term=1 --compute", "holds the ages 60 to 64"),
        (f"{CELL} --age-x 60 --set trem=1", 'no axis "trem". Did you mean "term"'),
        (f"{CELL} --age-x 60 --set term", "write each axis once"),
        (f"{CELL} --age-x 60 --set term=long", "is not a number"),
        (f"{CELL} --age-x 60 --set term=1.000", "two readings"),
        (f"{CELL} --age-x 60y13m --set term=1", "--age-x: '60y13m' is not an age"),
        ("p --age-x 60 --set term=1 --set growth=0 --set order=c --compute", 'no label "c"'),
        ("p --age-x 60 --set term=1 --set growth=2 --set order=a --compute", "2 would mean 200 %"),
        ("curved --age-x 60 --interest 3%", "is priced on a curve"),
        ("curved --age-x 60 --curve flat --compute", "there is no [curves.flat]"),
    ],
)
def test_refusals(result, flags, message):
    status, out, err = run(result, flags)
    assert (status, out) == (2, "")
    assert message in err
