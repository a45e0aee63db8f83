from fractions import Fraction

import polars as pl
import pytest

from support.lives import DATABASE, rates_from, table_of
from support.slow_sum import Couple
from tarifwerk.config.axes import PlanSection
from tarifwerk.config.contributions import Rounding
from tarifwerk.config.errors import BadInput
from tarifwerk.transforms.tariffs.plans import plan_jobs, tariff_of
from tarifwerk.transforms.tariffs.rounding import round_money
from tarifwerk.transforms.valuation.basis import Basis

SHORT = table_of({60: [0.1, 0.2, 0.5, 1.0]})
LONG = table_of({0: [min(1e-4 * 1.08**age, 0.6) for age in range(120)] + [1.0]})
PENSION = {"pay": "annuity", "on": "x", "amount": 100}
REFUND = {"pay": "on_death", "on": "x", "amount": "single_premium"}


def build(*benefits, table=SHORT, interest=0.0, frequency=1, **keys):
    plan = {"x": {"mortality": "t"}, "interest": interest, "frequency": frequency, "benefits": list(benefits), **keys}
    return next(plan_jobs(tariff_of("p", PlanSection.read(plan), Basis(DATABASE, {"t": table}), None))).build()


def first_row(*benefits, **keys):
    return build(*benefits, **keys).frames["tariff_p"].row(0, named=True)


def test_costs_follow_the_textbook_equation():
    """G ä = S A + alpha S + beta G ä + gamma S ä, where A = 1 and ä = 1.9 for this two-year endowment."""
    until = {"year": 2}
    row = first_row(
        {"pay": "on_death", "on": "x", "amount": 1000, "until": until},
        {"pay": "on_survival", "on": "x", "amount": 1000, "at": until},
        contributions={"until": until},
        costs={"acquisition": 0.04, "collection": 0.05, "administration": 0.002, "safety": 0.1},
    )
    assert row["annual_contribution"] == pytest.approx(1000 / 1.9)
    assert row["gross_annual_contribution"] == pytest.approx((1100 + 40 + 2 * 1.9) / (0.95 * 1.9))


def test_the_premium_returned_is_the_gross_one():
    one_year, at_60 = {"until": {"year": 1}}, {"mortality": "t", "ages": [60, 60]}
    row = first_row(PENSION | one_year, REFUND | one_year, x=at_60, costs={"collection": 0.1})
    assert row["single_premium"] == pytest.approx(100 / 0.9)
    assert row["gross_single_premium"] == pytest.approx(100 / 0.8)


@pytest.mark.parametrize(("interest", "growth"), [(-0.5, 0.0), (0.0, 0.6), (0.03, 0.03)])
def test_a_short_leg_keeps_its_digits_beside_huge_later_years(interest, growth):
    leg = {"pay": "on_death", "on": "x", "amount": 1, "until": {"year": 2}, "growth": growth}
    tariff = build(leg, table=LONG, interest=interest, frequency=12).frames["tariff_p"]
    for age in (0, 40, 80, 110, 119):
        slow = Couple(rates_from(LONG, age)).benefit(leg, {"year": 0}, interest, 12, "advance")
        assert tariff["single_premium"][age] == pytest.approx(slow, rel=1e-10)


@pytest.mark.parametrize(
    ("benefit", "contributions", "ages", "reason"),
    [
        ({"from": {"age_x": 62}}, None, [60, 61, 62], "a payment date is already past"),
        ({"until": {"age_x": 62}}, None, [60, 61], "every benefit has ended"),
        ({}, {"until": {"age_x": 62}}, [60, 61], "entry at or after the last contribution date"),
        ({}, {"timing": "arrears"}, [60, 61, 62], "no one lives to pay an instalment"),
        ({}, {"entry": {"amount": 150}}, [60, 61, 62], "the entry payment is more than the benefits are worth"),
        ({"until": {"year": 1}}, {"annual": 60}, [62, 63], "the fixed contribution is worth more than the benefits"),
    ],
)
def test_senseless_cells_are_left_out_and_counted(benefit, contributions, ages, reason):
    built = build(PENSION | benefit, contributions=contributions)
    assert built.frames["tariff_p"]["age_x"].to_list() == ages
    assert built.left_out == {reason: 4 - len(ages)}


@pytest.mark.parametrize(
    ("benefits", "keys", "message"),
    [
        ([PENSION, REFUND], {}, "no finite price at interest 0"),
        ([PENSION, REFUND], {"interest": 0.01, "costs": {"collection": 0.1}}, "no finite price at interest 0.01"),
        ([PENSION | {"from": {"age_x": 50}}], {}, "no entry age can be priced: a payment date is already past"),
        ([PENSION | {"step": -40}], {}, r"benefits\[1\]: the amount falls below 0 after 3 years"),
        ([PENSION], {"x": {"mortality": "t", "ages": [50, 61]}}, "holds the ages 60 to 63"),
    ],
)
def test_plans_without_a_price_are_refused(benefits, keys, message):
    with pytest.raises(BadInput, match=message):
        build(*benefits, **keys)


@pytest.mark.parametrize("step", ["0.01", "0.05", "1/72", "1/3", "5"])
@pytest.mark.parametrize("direction", ["up", "down", "nearest"])
def test_a_value_on_a_step_stays_there(step, direction):
    rounding = Rounding(step=step, direction=direction)
    exact = [float(count * Fraction(step)) for count in [*range(3000), 10**9 + 7]]
    for noise in (1 - 4e-15, 1, 1 + 4e-15):
        values = [value * noise for value in exact]
        assert pl.DataFrame({"v": values}).select(round_money(pl.col("v"), rounding))[:, 0].to_list() == exact
        assert [round_money(value, rounding) for value in values] == exact


@pytest.mark.parametrize(
    ("value", "direction", "rounded"),
    [(1.0000001, "up", 1.01), (1.0099999, "down", 1.0), (1.005, "nearest", 1.01), (1.0049999, "nearest", 1.0)],
)
def test_a_value_off_a_step_moves(value, direction, rounded):
    assert round_money(value, Rounding(step=0.01, direction=direction)) == rounded


def test_charged_sums_are_sums_of_charged_instalments():
    row = first_row(
        PENSION, frequency=12, contributions={"entry": {"instalments": 2}}, rounding={"step": 1, "direction": "up"}
    )
    assert 7 < row["instalment"] < 8
    assert (row["charged_instalment"], row["charged_entry_payment"], row["charged_annual_contribution"]) == (8, 16, 96)
