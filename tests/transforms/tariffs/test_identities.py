"""Plans that are written differently and must cost the same, in closed form and summed by period."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tarifwerk.flows import compute
from tarifwerk.transforms.valuation import chunks, valuers

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

METHODS = ["udd", "linear_status", "constant_force", "woolhouse"]
BASIS = {
    "mortality": {
        name: {"frame": pl.DataFrame({"age": range(60, 60 + len(qx)), "qx": qx})}
        for name, qx in {"a": [0.01, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0], "b": [0.02, 0.0, 0.04, 0.1, 0.6, 1.0]}.items()
    },
    "curves": {
        "spot": {"spot": ["3%"] * 3},
        "forward": {"forward": "3%"},
        "segments": {"segments": {0: "3%", 2: "3%"}},
    },
    "rates": {"never": {"rate": 0}, "always": {"rate": "100%"}, "some": {"rate": "20%"}},
}
PLAN = {
    "x": {"mortality": "a", "ages": [60, 62]},
    "y": {"mortality": "b", "ages": [60, 62]},
    "frequency": [1, 12],
    "timing": ["advance", "arrears", "pro_rata"],
    "benefits": [
        {"pay": "annuity", "on": "y_after_x", "amount": [10, 20], "step": 1, "growth": "2%"},
        {"pay": "annuity", "on": "joint", "amount": 10, "from": {"age_x": 63}, "guarantee_years": 3},
        {"pay": "on_death", "on": "last_survivor", "amount": 100, "paid": "middle"},
        {"pay": "on_survival", "on": "x", "amount": 50, "at": {"year": 2}},
    ],
    "contributions": {"on": "joint", "until": {"year": 3}, "invested": "period_end"},
    "reserves": True,
}
FLAT = PLAN | {"interest": 0.03}


def table(plan, kind="reserves"):
    return compute(BASIS | {"plans": {"p": plan}}, f"{kind}_p")


def assert_same(one, other):
    assert_frame_equal(one, other, rel_tol=1e-11, abs_tol=1e-11)


@pytest.mark.parametrize("fractional", METHODS)
def test_a_flat_curve_whole_months_and_a_move_that_no_one_makes_change_nothing(fractional):
    flat = FLAT | {"fractional": fractional}
    expected = table(flat)
    on_curves = table(PLAN | {"fractional": fractional, "curve": list(BASIS["curves"])})
    for rows in on_curves.partition_by("curve", include_key=False):
        assert_same(rows, expected.drop("interest"))
    assert_same(table(flat | {"x": PLAN["x"] | {"months": True}}).filter(months_x=0).drop("months_x"), expected)
    lapsing = flat | {"states": {"gone": {"ends": True}}, "moves": [{"to": "gone", "rate": "never"}]}
    assert_same(table(lapsing).drop("state"), expected)


def test_a_move_that_all_make_is_a_change_of_table():
    one_life = {
        "x": PLAN["x"],
        "interest": 0.03,
        "frequency": 12,
        "benefits": [{"pay": "annuity", "on": "x", "amount": 1}],
    }
    move = {"to": "retired", "rate": "always", "from": {"age_x": 62, "months": 11}}
    moving = one_life | {"states": {"retired": {"mortality": "b"}}, "moves": [move]}
    changing = one_life | {"x": PLAN["x"] | {"then": {"mortality": "b", "age": 63}}}
    assert_same(table(moving, "tariff"), table(changing, "tariff"))


def test_states_on_one_table_add_up_to_the_life():
    legs = [{"pay": pay, "on": "x", "amount": 1} for pay in ("annuity", "on_death")]
    moves = [{"to": "ill", "rate": "some"}, {"leaves": "ill", "to": "active", "rate": "some", "times_a_year": 5}]
    by_state = [leg | {"state": state} for leg in legs for state in ("active", "ill")]
    plan = {"x": PLAN["x"], "interest": -0.02, "frequency": [1, 4]}
    assert_same(
        table(plan | {"benefits": by_state, "states": {"ill": {}}, "moves": moves}, "tariff"),
        table(plan | {"benefits": legs}, "tariff"),
    )


def on_axes(term, office):
    return FLAT | {
        "interest": office["rate"],
        "x": {"mortality": office["table"], "ages": office["ages"]},
        "benefits": [*PLAN["benefits"][:1], {"pay": "on_death", "on": "x", "amount": 9, "until": {"year": term}}],
    }


OFFICES = {"old": {"rate": 0.04, "table": "a", "ages": [60, 61]}, "new": {"rate": 0.01, "table": "b", "ages": [61, 63]}}
WITH_AXES = on_axes("$term", {key: f"$office.{key}" for key in OFFICES["old"]}) | {
    "axes": {"term": [3, 1], "office": OFFICES}
}


def test_each_value_of_an_axis_is_the_plan_with_that_value():
    whole = table(WITH_AXES)
    assert whole.columns[:7] == ["interest", "frequency", "timing", "term", "office", "age_x", "age_y"]
    parts = whole.partition_by("term", "office", include_key=False, as_dict=True)
    assert len(parts) == 4
    for (term, office), rows in parts.items():
        assert_same(rows, table(on_axes(term, OFFICES[office])))


def test_the_size_of_files_and_batches_changes_nothing(monkeypatch):
    plan = WITH_AXES | {
        "y": PLAN["y"] | {"months": True},
        "frequency": 4,
        "timing": "advance",
        "only": "age_y <= 60 + term",
    }
    plan |= {"states": {"ill": {}}, "moves": [{"to": "ill", "rate": "some", "times_a_year": 2}]}
    expected = [table(plan, kind) for kind in ("tariff", "states")]
    monkeypatch.setattr(chunks, "FILE_ROWS", 150)
    monkeypatch.setattr(valuers, "MOST_PROBABILITIES", 2000)
    for kind, rows in zip(("tariff", "states"), expected, strict=True):
        assert_same(table(plan, kind), rows)
