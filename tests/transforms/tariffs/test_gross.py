"""Identities of gross tariffs, what they refuse, and what they warn of."""

import warnings

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from tarifwerk.flows import BadInput, compute

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

UNTIL = {"until": {"year": 6}}
DEATH = {"pay": "on_death", "on": "x", "amount": 1000} | UNTIL
SURVIVAL = {"pay": "on_survival", "on": "x", "amount": 1000, "at": {"year": 6}}
RETURN = DEATH | {"amount": "contributions"}
COUPLE = {"y": {"mortality": "t", "ages": [30, 30]}, "contributions": {"on": "joint"} | UNTIL}
WAIVER = {
    "states": {"ill": {}},
    "moves": [{"to": "ill", "rate": "r"}],
    "contributions": {"state": "active"} | UNTIL,
}


def book(**plan):
    usual = {"x": {"mortality": "t", "ages": [40, 41]}, "interest": 0.03, "benefits": [DEATH, SURVIVAL]}
    plan = {key: value for key, value in (usual | {"contributions": UNTIL} | plan).items() if value is not None}
    basis = {"mortality": {"t": {"builtin": "suessmilch_1000"}}, "rates": {"r": {"rate": "5%"}}}
    return basis | {"curves": {"flat": {"spot": [0.03]}}, "plans": {"p": plan}}


def test_the_table_of_costs_is_a_list_of_four():
    table = {"acquisition": 0.03, "collection": 0.04, "administration": 0.002, "safety": 0.05}
    listed = [
        {"rate": 0.03, "of": "sum", "until": {"year": 1}, "zillmer": True},
        {"rate": 0.04, "of": "contribution"},
        {"rate": 0.002, "of": "sum"},
        {"rate": 0.05, "of": "benefits"},
    ]
    one, other = (compute(book(costs=costs, surrender={"spread_years": 3}), "reserves_p") for costs in (table, listed))
    assert_frame_equal(one, other, rel_tol=1e-12, abs_tol=1e-9)


@pytest.mark.parametrize("rate", [{}, {"interest": None, "curve": "flat"}])
def test_a_cost_split_at_a_date_is_the_same_cost(rate):
    whole = [{"rate": 0.02, "of": base} for base in ("sum", "contribution", "contribution_sum", "benefits")]
    split = [cost | {key: {"age_x": 43}} for cost in whole for key in ("until", "from")]
    plan = rate | {"frequency": 4, "contributions": {"entry": {"share": 0.1}, "growth": 0.02} | UNTIL, "reserves": True}
    one, other = (compute(book(costs=costs, **plan), "reserves_p") for costs in (whole, split))
    assert_frame_equal(one, other, rel_tol=1e-12, abs_tol=1e-9)


def test_an_instalment_cut_short_in_the_tables_last_year_is_returned():
    """All die in the second year: half after the instalment of 1, and half after that of 1/2 too."""
    paying = {"timing": "arrears", "until": {"year": 1, "months": 6}, "annual": 1}
    benefits = [SURVIVAL | {"at": {"year": 1}}, {"pay": "on_death", "on": "x", "amount": "contributions"}]
    two_years = {"mortality": {"t": {"frame": pl.DataFrame({"age": [40, 41], "qx": [0.0, 1.0]})}}}
    plan = book(x={"mortality": "t", "ages": [40, 40]}, interest=0, benefits=benefits, contributions=paying)
    assert compute(plan | two_years, "working_p")["benefit_2"].item() == approx(1.25)


def test_returns_with_interest_leave_a_savings_plan():
    """Whoever dies takes their own savings, so mortality plays no part, even with monthly instalments."""
    plan = {"benefits": [SURVIVAL, RETURN | {"accrues": 0.03}], "contributions": {"frequency": 12} | UNTIL}
    saved = sum(1.03 ** (month / 12) for month in range(1, 73))
    assert compute(book(**plan), "tariff_p")["instalment"].to_list() == approx([1000 / saved] * 2, rel=1e-12)


def test_a_policy_that_is_fully_paid_keeps_its_whole_amount():
    paying = {"until": {"year": 3}, "frequency": 12}
    costs = [{"amount": 5}, {"rate": 0.01, "of": "sum"}, {"rate": 0.03, "of": "benefits", "from": {"year": 4}}]
    plan = book(benefits=[SURVIVAL, RETURN | {"accrues": 0.01}], contributions=paying, costs=costs, surrender={})
    amounts = compute(plan, "reserves_p").filter(age_x=40)["paid_up_amount"]
    assert amounts[3:].to_list() == approx([1000] * 4, rel=1e-12)
    assert amounts[0] < 1e-9 < amounts[1] < amounts[2] < 1000


def test_costs_alone_are_no_benefit_to_buy():
    legs = [SURVIVAL | {"at": {"year": 1}}, SURVIVAL | {"at": {"age_x": 150}}]
    plan = book(benefits=legs, contributions=None, costs=[{"rate": 0.03, "of": "sum"}], surrender={})
    last = compute(plan, "reserves_p").filter(year=2)
    assert (last["gross_reserve"] > 0).all() and (last["paid_up_amount"] == 0).all()


def test_cash_flows_stand_in_the_year_of_their_payment():
    flows = compute(book(costs=[{"amount": 7, "until": {"year": 1}}], cash_flows=True), "cash_flows_p").filter(age_x=40)
    assert flows["year"].to_list() == [*range(7)]
    assert flows["costs"].to_list() == [7, *[0] * 6]
    assert (flows["benefits"][0], flows["benefits"].sum(), flows["contributions"][6]) == (0, approx(1000), 0)


def test_under_woolhouse_cash_flows_are_those_of_a_linear_status():
    paying = {"from": {"year": 0, "months": 7}} | UNTIL
    plan = WAIVER | {"contributions": paying | {"state": "active"}, "interest": 0, "frequency": 12, "cash_flows": True}
    one, other = (compute(book(fractional=m, **plan), "cash_flows_p") for m in ("woolhouse", "linear_status"))
    assert_frame_equal(one["year", "benefits"], other["year", "benefits"])
    assert (one["contributions"] / other["contributions"]).drop_nans().std() < 1e-4


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ({"costs": [{"rate": "60%", "of": "contribution"}] * 2}, "plans.p: .* costs take the whole contribution"),
        ({"costs": [{"rate": "95%", "of": "contribution_sum"}]}, "age_x 40: the costs take the whole contribution"),
        ({"costs": [{"rate": "100%", "of": "contribution"}], "contributions": None}, "the whole single premium"),
        ({"costs": [{"rate": "2%", "of": "contribution_sum"}], "contributions": {}}, r"costs\[1\]: .* have no sum"),
        ({"costs": [{"rate": "2%"}]}, r"costs\[1\]: give a rate and its base"),
        ({"costs": [{"rate": "2%", "of": "sum", "amount": 3}]}, "or an `amount`"),
        ({"costs": [{"rate": 2, "of": "sum"}]}, r"costs\[1\].rate: 2 would mean 200 %"),
        ({"costs": {"rate": "2%", "of": "sum"}}, "put square brackets"),
        ({"costs": {"aquisition": "2%"}}, 'Did you mean "acquisition"'),
        ({"benefits": [DEATH, RETURN], "contributions": None}, 'return "single_premium"'),
        ({"benefits": [DEATH, RETURN | {"growth": "2%"}]}, "write `accrues`"),
        ({"benefits": [DEATH | {"accrues": "2%"}]}, "Other amounts take `growth`"),
        ({"benefits": [SURVIVAL, RETURN]} | COUPLE, r"benefits\[2\]: .*with_waived"),
        ({"benefits": [SURVIVAL, RETURN]} | WAIVER, r"benefits\[2\]: .*with_waived"),
        ({"benefits": [DEATH, RETURN, SURVIVAL | {"amount": "contributions"}], "interest": 0}, "no finite price"),
        ({"contributions": {"growth": "2%", "by_year": [1]}}, "not both"),
        ({"contributions": {"by_year": [0]}}, "every factor is 0"),
        ({"surrender": {"deduction": {"min": 5, "max": 4}}}, "surrender.deduction: `max` lies below"),
        ({"surrender": {"deduction": {"max": 4}}}, "`max` alone deducts nothing"),
        ({"surrender": {"deduction": {"rate": 1}}}, "1 would mean 100 %"),
        ({"costs": []}, "the list is empty"),
        ({"surrender": {}, "reserves": False}, "Remove `reserves`"),
    ],
)
def test_refusals(plan, words):
    with pytest.raises(BadInput, match=words):
        compute(book(**plan), "tariff_p")


@pytest.mark.parametrize(
    "plan",
    [
        {"benefits": [SURVIVAL, RETURN | {"on": "x_before_y"}]} | COUPLE,
        {"benefits": [SURVIVAL, RETURN | {"state": "active"}]} | WAIVER,
        {"benefits": [SURVIVAL, {"pay": "on_move", "to": "ill", "amount": "contributions"}]} | WAIVER,
    ],
)
def test_a_return_to_those_who_have_paid_throughout_needs_no_word_on_waivers(plan):
    assert (compute(book(**plan), "working_p")["benefit_2"] > 0).all()


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ({"benefits": [SURVIVAL, DEATH | {"amount": "single_premium"}]}, 'write amount = "contributions"'),
        ({"benefits": [SURVIVAL, DEATH | {"amount": "single_premium"}], "contributions": None}, None),
        ({"frequency": [1, 12], "rounding": {"step": 50}}, "rounding charges 0 for the instalment of 13"),
        ({"rounding": {"step": 50}}, None),
        ({"costs": [{"rate": 0.08, "of": "sum"}]}, "costs.rate of sum: 0.08 is taken as 8 %"),
        ({"costs": [{"rate": 0.08, "of": "contribution"}]}, None),
        ({"costs": [{"rate": "4%", "of": "sum", "zillmer": True}]}, "charged again in every policy year"),
        ({"costs": [{"amount": 30, "until": {"year": 0}}]}, "never charged"),
        ({"costs": [{"amount": 30, "from": {"age_x": 60}}]}, "never charged"),
        ({"costs": {"acquisition": "4%"}, "surrender": {"spread_years": 5}, "contributions": None}, "outlasts"),
        ({"costs": {"acquisition": "4%"}, "surrender": {"spread_years": 9}}, None),
    ],
)
def test_warnings(plan, words):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        compute(book(**plan), "life_table")
    found = [str(one.message) for one in caught if str(one.message).startswith("plans.p")]
    assert [words in text for text in found] == ([True] if words else [])


def test_contributions_from_a_past_date_start_at_entry():
    tariff = compute(book(contributions={"from": {"age_x": 40}, "growth": "3%"} | UNTIL), "tariff_p")
    assert_frame_equal(tariff, compute(book(contributions={"growth": "3%"} | UNTIL), "tariff_p"))
    assert tariff.select(pl.col("annual_contribution") > 0).to_series().all()
