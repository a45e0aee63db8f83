"""`compute` and `quote`, and the plans that they refuse."""

import gc
import json
import subprocess
import sys
import tomllib

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from support.publishing import TINY_BOOK, publish_text, select, tarifwerk
from tarifwerk.flows import BadInput, CheckFailed, compute, quote
from tarifwerk.flows.store.release import read_release
from tarifwerk.transforms import database
from tarifwerk.transforms.valuation import payments

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BOOK = f"""{TINY_BOOK}
[curves.rising]
spot = ["1%", "2%"]
[rates.lapse]
rate = "10%"
[plans.p]
axes = {{ term = [2, 3], scale = {{ low = 100, high = 200 }} }}
x = {{ mortality = "men", ages = [60, 62] }}
curve = "rising"
states = {{ lapsed = {{ ends = true }} }}
moves = [{{ to = "lapsed", rate = "lapse", until = {{ year = "$term" }} }}]
benefits = [{{ pay = "annuity", on = "x", amount = "$scale", until = {{ year = "$term" }} }}]
contributions = {{ until = {{ year = 1 }} }}
reserves = true
[derived.dearest]
sql = "select term, max(benefit_1) as price from working_p join tariff_p using (term) group by term"
key = ["term"]
"""
MEN = pl.DataFrame({"age": range(60, 65), "qx": [0.1, 0.2, 0.5, 0.99, 1]})
ANNUITY = {"pay": "annuity", "on": "x", "amount": 1}
LAPSING = {"states": {"gone": {"ends": True}}, "moves": [{"to": "gone", "rate": "r"}]}
SPOUSE = {"spouse": {"mortality": "men"}, "benefits": [ANNUITY | {"on": "spouse"}]}


def book_with(sections=(), **plan):
    plan = {"x": {"mortality": "men"}, "interest": 0.03, "benefits": [ANNUITY], **plan}
    return {
        "mortality": {"men": {"frame": MEN}, "old": {"frame": MEN[2:]}},
        "curves": {"c": {"spot": [0.01]}},
        "rates": {"r": {"rate": 0.1}},
        "plans": {"p": {key: value for key, value in plan.items() if value is not None}},
        **dict(sections),
    }


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebook")
    return folder / "book.toml", publish_text(folder, BOOK)


def test_every_table_is_the_published_one(published):
    book, result = published
    as_dict = tomllib.loads(BOOK) | {"mortality": {"men": {"frame": MEN}}}
    for name in read_release(result.path).tables:
        assert_frame_equal(compute(as_dict, name), select(result, f"from {name}"), check_exact=True)
    assert_frame_equal(compute(book, "tariff_p"), compute(str(book), "tariff_p"))


@pytest.mark.parametrize("age", ["61", "60y5m"])
def test_a_quote_is_the_commands(published, age):
    book, result = published
    flags = f"--age-x {age} --frequency 12 --timing arrears --set term=3 --set scale=low --benefit 50 --format json"
    expected = json.loads(tarifwerk("quote", "p", *flags.split(), "--store", result.path.parents[1]).out)
    found = quote(
        book, "p", age_x=age, frequency=np.int64(12), timing="arrears", term=3, set={"scale": "low"}, benefit=50
    )
    assert (found["scale"], found["axes"]) == (0.5, {"term": 3, "scale": "low"})
    assert found["legs"][0]["benefit"] == "annuity of 100 on x until year 3"
    assert found == expected | {"version": None}


def test_neither_writes_a_file_nor_imports_prefect(tmp_path):
    book = {"mortality": {"t": {"builtin": "suessmilch_1000"}}, "plans": book_with(x={"mortality": "t"})["plans"]}
    calls = f"f.compute({book}, 'tariff_p'); f.quote({book}, 'p', age_x=30)"
    script = f"import sys, tarifwerk.flows as f; {calls}; assert 'prefect' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert list(tmp_path.iterdir()) == []


def test_a_call_leaves_no_database_behind():
    def attached():
        compute(book_with(), "life_table")
        gc.collect()
        with database.Database()._cursor({}) as cursor:
            return cursor.execute("select count(*) from duckdb_databases()").fetchone()[0]

    assert attached() >= [attached() for _ in range(3)][-1]


def test_a_wrong_price_is_not_given_out(monkeypatch):
    monkeypatch.setitem(payments.SHARES, "advance", (1.000001, 0.0))
    with pytest.raises(CheckFailed, match="working_p fails sum_over_payments_by_step"):
        compute(book_with(**LAPSING), "tariff_p")
    with pytest.raises(CheckFailed, match="working_p fails sum_over_payments_by_step"):
        quote(book_with(), "p", age_x=60.3)


def test_a_price_does_not_stand_under_another_value_of_an_axis():
    offices = {"old": {"rate": 0.04, "ages": [60, 61]}, "new": {"rate": 0.01, "ages": [62, 63]}}
    book = book_with(axes={"office": offices}, interest="$office.rate", x={"mortality": "men", "ages": "$office.ages"})
    assert quote(book, "p", office="new", age_x=63, months_x=6)["interest"] == 0.01
    for options in ({"age_x": 60.5}, {"age_x": 62, "interest": 0.04, "compute": True}):
        with pytest.raises(BadInput, match="does not go with these values of the axes"):
            quote(book, "p", office="new", **options)


def test_warnings_reach_the_caller():
    monthly = LAPSING | {"moves": [{"to": "gone", "rate": "r", "times_a_year": 12}], "fractional": "woolhouse"}
    with pytest.warns(UserWarning, match="plans.p: Under woolhouse moves are yearly"):
        compute(book_with(**monthly), "tariff_p")


def test_the_values_of_an_axis_meet_the_doubts_of_the_key_that_uses_them(tmp_path):
    leg = ANNUITY | {"amount": [500, 600], "growth": "$a.growth", "step": "$a.step"}
    with pytest.warns(UserWarning) as caught:
        compute(book_with(axes={"a": {"one": {"growth": 0.5, "step": 0.25}}}, benefits=[leg]), "tariff_p")
    doubts = [str(warning.message)[:50] for warning in caught if str(warning.message).startswith("plans")]
    assert doubts == [
        "plans.p.benefits.growth: 0.5 is taken as 50 %. Wri",
        "plans.p.benefits[1].step: 0.25 is money, added eac",
    ]
    with pytest.raises(BadInput, match=r"plans\.p\.benefits\.amount: 12\.000 may be"):
        publish_text(tmp_path, BOOK.replace("high = 200", "high = 12.000"))


def until(date):
    return {"benefits": [ANNUITY | {"until": date}]}


def moves(*changes):
    return LAPSING | {"moves": [{"to": "gone", "rate": "r"} | change for change in changes]}


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (
            until({"year": "$trem"}) | {"axes": {"term": [1]}},
            r'benefits\[1\].until.year: .* no axis "trem". Did you mean "term"',
        ),
        ({"axes": {"term": [1]}}, "axes.term: nothing uses this axis"),
        (until({"year": "$Year"}) | {"axes": {"Year": [1]}}, 'axes.Year: .* have a column "Year"'),
        ({"axes": {"benefit_2": [1]}}, "axes.benefit_2: .* have a column"),
        ({"axes": {"a b": [1]}}, "an axis names a column"),
        (until({"year": "$n"}) | {"axes": {"n": [1, 1]}}, "axes.n: it has a duplicate"),
        (until({"year": "$n"}) | {"axes": {"n": [1, "men"]}}, "axes.n: give numbers, or names"),
        (until({"year": "$n"}) | {"axes": {"n": [1, 2.5]}}, r"until.year: invalid value 2.5: write a whole number"),
        (until({"year": "$n"}) | {"axes": {"n": {"from": 1, "to": 4, "step": 2}}}, "miss 4. Write to = 3"),
        (until({"year": "$n.b"}) | {"axes": {"n": {"one": {"a": 1}}}}, r'n = one has no "\$n.b"'),
        ({"timing": "$t", "axes": {"t": ["advance"]}}, "timing: .* can only give numbers and the names"),
        ({"interest": "$i", "axes": {"i": [3, 4]}}, "plans.p.interest.*3 would mean 300 %"),
        (
            {"x": {"mortality": "$sex"}, "axes": {"sex": ["men", "wmen"]}},
            r"plans.p.x.mortality: there is no \[mortality.wmen",
        ),
        ({"x": {"mortality": "$t", "ages": [60, 62]}, "axes": {"t": ["men", "old"]}}, "plans.p: t = old: x.ages"),
        (
            {"benefits": [ANNUITY | {"amount": "$a", "step": "$b"}], "axes": {"a": range(1, 100), "b": range(99)}},
            "plans.p: axes: they make 9,801 combinations of all but dates",
        ),
        (
            {
                "x": {"mortality": "men", "months": True},
                "y": {"mortality": "men", "months": True},
                "benefits": [ANNUITY | {"from": {"year": "$a"}, "until": {"year": "$b"}}],
                "axes": {"a": range(200), "b": range(200)},
            },
            "plans.p: axes: with the entry ages they make 144,000,000 cells",
        ),
        ({"only": "age < 61"}, 'plans.p: only: .*"age" not found.* condition on age_x'),
        ({"only": "age_x"}, "only: it is not true or false"),
        ({"only": "age_x > 1; drop table survivors"}, "plans.p: only: "),
        ({"only": "age_x > 99"}, "no entry age can be priced: `only` does not hold"),
        ({"curve": "c"}, "give `curve` or `interest`, not both"),
        ({"curve": "d", "interest": None}, r"plans.p.curve: there is no \[curves.d\]"),
        (moves({"rate": "s"}), r"plans.p.moves\[1\].rate: there is no \[rates.s\]"),
        (moves({"to": "gon"}), r'moves\[1\].to: the plan has no state "gon". Did you mean "gone"'),
        (moves({}, {"leaves": "gone", "to": "active"}), r'moves\[2\].leaves: "gone" ends the plan'),
        (moves({"to": "active"}), 'leads from "active" to "active"'),
        (moves({"while": "y_after_x"}), 'x is dead while "y_after_x" holds'),
        (moves({"life": "y"}), "speaks of a second life"),
        (moves({"life": "y"}) | {"y": {"mortality": "men"}, "states": {"gone": {}}}, "a move of y can only lead"),
        (LAPSING | {"states": {"gone": {"mortality": "old"}}}, "states.gone: the table old .* 60 is needed"),
        ({"states": {"ill": {}}}, 'states.ill: no move leads to "ill"'),
        ({"benefits": [ANNUITY | {"state": "ill"}]}, r'benefits\[1\].state: the plan has no state "ill"'),
        ({"benefits": [{"pay": "on_move", "amount": 1}]}, "go together"),
        ({"benefits": [{"pay": "annuity", "amount": 1}]}, "`on` is missing"),
        ({"benefits": [ANNUITY | {"paid": "start"}]}, "`paid` belongs to on_death"),
        ({"benefits": [ANNUITY | {"amount": [5, 1], "step": -1}]}, "falls below 0 after 2 years"),
        (until({"year": 1, "months": 12}), "until.months: invalid value 12"),
        ({"benefits": SPOUSE["benefits"]}, "the plan pays a spouse"),
        (SPOUSE | {"y": {"mortality": "men"}}, "`spouse` stands in place of `y`"),
        (SPOUSE | {"spouse": {"mortality": "men", "married": 80}}, "spouse.married: 80 would mean 8000 %"),
        (SPOUSE | {"spouse": {"mortality": "men", "age_difference": -3}}, "spouse: the table men .* 57 is needed"),
        ({"x": {"mortality": "men", "then": {"mortality": "old", "age": 61}}}, "plans.p.x.then: "),
    ],
)
def test_a_bad_plan_is_refused_by_its_key(plan, message):
    with pytest.raises(BadInput, match=f"^book: .*{message}"):
        compute(book_with(**plan), "tariff_p")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: compute(book_with(), "tarif_p"), 'no table "tarif_p". Did you mean "tariff_p"'),
        (lambda: compute(7, "tariff_p"), "path of its file or a dict"),
        (
            lambda: compute(book_with({"mortality": {"men": {"frame": 7}}}), "tariff_p"),
            "frame of mortality.men is not a table",
        ),
        (lambda: quote(book_with(only="age_x < 62"), "p", age_x=62), "leaves out this cell: `only` does not hold"),
        (lambda: quote(book_with(), "q", age_x=60), 'has no plan "q"'),
        (lambda: quote(book_with(), "p", agex=60), 'takes no "agex". Did you mean "age_x"'),
        (lambda: quote(book_with(), "p", age_x=60, interest=0.05), "interest 0.05 is outside .* Add compute=True"),
        (lambda: quote(book_with(), "p", age_x=60, frequency="often"), "frequency: "),
    ],
)
def test_a_bad_call_is_bad_input(call, message):
    with pytest.raises(BadInput, match=message):
        call()


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"audits": {"a": {"plan": "p", "shortcut": {"method": "mean_duration"}}}}, "has another key"),
        (
            {"valuations": {"v": {"plan": "p", "path": "list.csv", "date": "2020-01-01", "assets": 0}}},
            "the plan p has the axis n, with 1, 2. Give each row's value",
        ),
    ],
)
def test_a_study_does_not_pick_a_value_of_an_axis(study, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "list.csv").write_text("entry,age\n2019-01-01,60\n")
    with pytest.raises(BadInput, match=message):
        compute(book_with(study, axes={"n": [1, 2]}, benefits=[ANNUITY | {"amount": "$n"}]), "tariff_p")
