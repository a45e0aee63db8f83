"""Published figures, and a few separate sums, on curves, generations, months, a spouse and moves."""

import math

import polars as pl
import pytest
from pytest import approx

from support.fund_examples import basic_term
from support.publishing import PUBLIC, needs_public_files
from tarifwerk.flows import compute

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SULT = {"makeham": {"a": 0.00022, "b": 2.7e-6, "c": 1.124, "ages": [20, 130]}}
THOUSAND = {"builtin": "suessmilch_1000"}
ANNUITY = {"pay": "annuity", "on": "x", "amount": 1}
EARLIER = {0: "5.07%", 5: "6.09%", 20: "6.56%"}


def priced(table, age, *benefits, x=(), basis=(), kind="tariff", **plan):
    plan |= {"x": {"mortality": "t", "ages": [age, age], **dict(x)}, "benefits": benefits}
    book = dict(basis) | {"mortality": {"t": table, **dict(basis).get("mortality", {})}, "plans": {"p": plan}}
    return compute(book, f"{kind}_p")


@pytest.mark.parametrize(
    ("soa", "age", "leg", "then", "segments", "value"),
    [
        (3161, 72, {"amount": 1200}, None, EARLIER, approx(10_535.79, abs=0.01)),
        (3160, 46, {"amount": 23_000, "from": {"age_x": 65}}, (3161, 65), EARLIER, approx(68_396.75, abs=0.01)),
        (3160, 46, {"amount": 23_000, "from": {"age_x": 65}}, (3166, 50), EARLIER, approx(68_908.39, abs=0.01)),
        (3159, 60, {}, None, {0: "1.76%", 5: "4.15%", 20: "5.13%"}, approx(14.632, abs=5e-4)),
    ],
)
def test_us_regulations_on_segment_rates(soa, age, leg, then, segments, value):
    basis = {"curves": {"irs": {"segments": segments}}, "mortality": {"later": {"soa": then[0]}} if then else {}}
    x = {"then": {"mortality": "later", "age": then[1]}} if then else {}
    tariff = priced(
        {"soa": soa}, age, ANNUITY | leg, x=x, basis=basis, curve="irs", frequency=12, fractional="woolhouse"
    )
    assert tariff["single_premium"].item() == value


@needs_public_files
def test_the_euro_curve():
    euro = {
        "path": PUBLIC / "files/EIOPA_RFR_20211231_Term_Structures.xlsx",
        "sheet": "RFR_spot_no_VA",
        "column": "Euro",
    }
    tariff = priced(SULT, 65, ANNUITY, basis={"curves": {"euro": euro}}, curve="euro", frequency=[1, 12])
    assert tariff["single_premium"].to_list() == approx([21.8534357666, 21.3924563957], abs=5e-11)


@needs_public_files
def test_each_age_has_its_own_generation():
    table = {"path": PUBLIC / "files/AG2024_male.csv", "measure": "qx", "years": "calendar", "valuation_year": 2025}
    tariff = priced(table, 25, ANNUITY, x={"ages": [25, 65]}, interest=0.02)
    assert tariff["single_premium"][::20].to_list() == approx([35.982325, 27.914696, 16.882358], abs=5e-7)


@pytest.mark.parametrize(
    ("age", "months", "leg", "interest", "value"),
    [
        (23, 9, {}, 0.0485, approx(19.8010741157, abs=5e-11)),
        (63, 4, {"amount": 12_000}, 0.05, approx(162_720.7316, abs=5e-5)),
        (63, 4, {"amount": 12_000, "until": {"year": 12, "months": 6}}, 0.05, approx(107_873.5021, abs=5e-5)),
    ],
)
def test_months_of_age(age, months, leg, interest, value):
    tariff = priced(SULT, age, ANNUITY | leg, x={"months": True}, interest=interest, frequency=12)
    assert tariff.filter(months_x=months)["single_premium"].item() == value


def test_an_unnamed_spouse():
    spouse = {"mortality": "t", "age_difference": -3, "married": "80%"}
    tariff = priced(SULT, 60, ANNUITY | {"on": "spouse", "amount": 6000}, spouse=spouse, interest=0.05, frequency=12)
    assert tariff["single_premium"].item() == approx(11_845.7778, abs=5e-5)


def leaving(rate, age, pension_age, *more):
    until = {"until": {"age_x": pension_age}}
    return priced(
        THOUSAND,
        age,
        ANNUITY | {"amount": 24, "from": {"age_x": pension_age}},
        *more,
        basis={"rates": {"r": {"rate": rate}}},
        interest=0.04,
        states={"gone": {"ends": True}},
        moves=[{"to": "gone", "rate": "r", "times_a_year": 1, **until}],
        contributions=until,
    ).row(0, named=True)


def test_lapse_and_marriage():
    contributions = [leaving(rate, 30, 63)["annual_contribution"] for rate in ("2%", 0)]
    assert contributions == approx([0.968592, 1.540147], abs=5e-7)
    dowry = leaving("5%", 24, 50, {"pay": "on_move", "to": "gone", "amount": 50})
    assert [dowry["single_premium"], dowry["annual_contribution"]] == approx([39.526905, 4.184205], abs=5e-7)


@needs_public_files
def test_lifelibs_basic_term_is_valued_from_its_own_model_points():
    folder = PUBLIC / "basic_term"
    book, expected = basic_term(folder), pl.read_csv(folder / "expected.csv")
    members = compute(book, "valuation_members_policies")
    assert (members.height, members["member"][:200].cast(int).to_list()) == (10_000, expected["point_id"].to_list())
    assert members["benefits"][:200].to_list() == approx(expected["PV Claims"].to_list(), rel=1e-11)
    points = expected.join(pl.read_csv(folder / "model_point_table.csv"), "point_id").rename({"age_at_entry": "age_x"})
    points = points.join(compute(book, "working_term"), ["age_x", "policy_term"])
    premiums = 12 * points["monthly premium"] * points["contribution_annuity"]
    assert (points.height, premiums.to_list()) == (200, approx(points["PV Premiums"].to_list(), rel=1e-11))


def test_daily_moves_approach_the_continuous_sickness_model():
    """That of Dickson, Hardy and Waters, with each force integrated over the year of age."""

    def yearly(a, b, c):
        return [-math.expm1(-a - b * math.exp(c * age) * math.expm1(c) / c) for age in range(40, 61)]

    forces = {
        "qx": (5e-4, 7.5858e-5, 0.087498),
        "ill": (4e-4, 3.4674e-6, 0.138155),
        "well": (4e-5, 3.4674e-7, 0.138155),
    }
    frames = {name: {"frame": pl.DataFrame({"age": range(40, 61), name: yearly(*law)})} for name, law in forces.items()}
    until = {"until": {"year": 20}}
    working = priced(
        frames.pop("qx"),
        40,
        ANNUITY | until | {"state": "active"},
        ANNUITY | until | {"state": "ill"},
        ANNUITY | until | {"pay": "on_death"},
        basis={"rates": frames},
        kind="working",
        interest=math.expm1(0.04),
        frequency=365,
        fractional="constant_force",
        states={"ill": {}},
        moves=[
            {"to": "ill", "rate": "ill", "times_a_year": 365},
            {"leaves": "ill", "to": "active", "rate": "well", "times_a_year": 365},
        ],
    )
    assert working.row(0)[-3:] == approx((12.8505, 0.31716, 0.085192), rel=2e-3)
