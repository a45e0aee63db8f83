"""Reserves on any day, projections and experience, for plans and members sampled at random."""

import random
from datetime import date
from fractions import Fraction

import polars as pl
import pytest
from pytest import approx

from support.fund_examples import study
from support.lives import rates_from, table_of
from support.slow_fund import fates, value
from support.slow_sum import Couple

TODAY = date(2020, 1, 1)
STATUSES = ["x", "y", "joint", "last_survivor"]


def drawn_plan(generator, seed):
    two_lives = seed % 4 > 0
    on = (lambda *more: generator.choice(STATUSES + list(more))) if two_lives else lambda *more: "x"
    benefits = [
        {"pay": "annuity", "on": on(*["y_after_x", "x_after_y"] * 3), "amount": 10, "step": 2},
        {"pay": "annuity", "on": on(), "amount": 7, "from": {"year": generator.randint(0, 2)}, "guarantee_years": 3},
        {"pay": "on_death", "on": on(*["x_before_y", "y_before_x"] * 2), "amount": 100, "growth": 0.1},
        {"pay": "on_death", "on": on(), "amount": 30, "from": {"year": 1}, "until": {"age_x": 64}},
        {"pay": "on_survival", "on": on(), "amount": 50, "at": {"age_x": 63}},
    ]
    paying = {
        "on": on(),
        "frequency": generator.choice([1, 2, 3]),
        "timing": generator.choice(["advance", "arrears", "pro_rata"]),
    }
    return {
        "x": {"mortality": "men"},
        **({"y": {"mortality": "women"}} if two_lives else {}),
        "interest": [0.05, 0.0, -0.02, 0.3, 0.04][seed % 5],
        "frequency": [2, 1, 3][seed // 3 % 3],
        "timing": ["advance", "arrears", "pro_rata"][seed % 3],
        "fractional": "constant_force" if seed % 7 == 6 else "udd",
        "benefits": benefits,
        "contributions": paying | {"until": {"year": 4}},
    }


def drawn_members(generator, plan, on_anniversary):
    """Times in months since entry; every date is the first of a month."""
    for _ in range(5):
        now = generator.choice([0, 12, 24, 36]) if on_anniversary else generator.randint(1, 47)
        recent = max(now - generator.randint(0, 2), 1)
        deaths = [generator.choice([None, None, generator.randint(1, now), recent]) if now else None for _ in "xy"]
        yield {"now": now, "ages": [generator.randint(60, 61), 50], "deaths": deaths if "y" in plan else [deaths[0], 0]}


def register(members, plan):
    def day(months_ago):
        year, month = divmod(TODAY.year * 12 - months_ago, 12)
        return date(year, month + 1, 1)

    rows = []
    for member in members:
        row = {"entry": day(member["now"]), "amount": 20, "instalment": 3}
        for life, age, death in zip("xy" if "y" in plan else "x", member["ages"], member["deaths"], strict=False):
            row |= {f"age_{life}": age, f"death_{life}": death and day(member["now"] - death)}
        rows.append(row)
    return pl.DataFrame(rows)


@pytest.mark.parametrize("seed", range(9))
def test_every_figure_is_the_sum_of_its_payments(tmp_path, seed):
    generator = random.Random(seed)

    def rates(count):
        return [generator.uniform(0.05, 0.4) for _ in range(count - 1)] + [1.0]

    men = table_of({60: rates(7), 61: rates(6)} if seed % 2 else {60: rates(7)}, "men")
    tables = {"men": men, "women": table_of({50: rates(6)}, "women")}
    plan, on_anniversary = drawn_plan(generator, seed), seed in (1, 5)
    members = list(drawn_members(generator, plan, on_anniversary))
    i, paying = plan["interest"], plan["contributions"]
    contribution = {"pay": "annuity", "amount": 3 * paying["frequency"]} | paying

    def slow(member, since, until=float("inf"), rate=i):
        """Benefits and contributions."""
        now, clock = Fraction(member["now"], 12), {"year": 0, "age_x": member["ages"][0], "age_y": 50}
        lives = [rates_from(table, age) for table, age in zip(tables.values(), member["ages"], strict=True)]

        def of(leg, m, timing):
            deaths = [None if death is None else Fraction(death, 12) for death in member["deaths"]]
            both = [fates(q, now, death, m, plan["fractional"]) for q, death in zip(lives, deaths, strict=True)]
            return value(leg, clock, rate, m, timing, *both, since, until)

        benefits = 2 * sum(of(leg, plan["frequency"], plan["timing"]) for leg in plan["benefits"])
        return benefits, of(contribution, paying["frequency"], paying["timing"])

    keys = {"rows": register(members, plan), "tables": tables, "date": TODAY}
    fund = study("valuations", tmp_path, plan, **keys, payment="instalment", assets=1000)
    for member, found in zip(
        members, fund["valuation_members"].select("benefits", "contributions").rows(), strict=True
    ):
        assert found == approx(slow(member, Fraction(member["now"], 12)), abs=1e-9)

    # Off the anniversary, a policy year is split as if the probability of a payment were linear within it.
    is_exact = on_anniversary or "y" not in plan
    for year in (1, 2) if on_anniversary or plan["fractional"] == "udd" else ():
        starts = [Fraction(member["now"], 12) + year - 1 for member in members]
        flows = [slow(member, start, start + 1, 0) for member, start in zip(members, starts, strict=True)]
        found = fund["valuation_closed"].filter(payment="all", year=year).select("outgo", "income").row(0)
        assert found == approx([sum(each) for each in zip(*flows, strict=True)], rel=1e-9 if is_exact else 0.03)

    accounts = dict(study("experience", tmp_path, plan, **keys)["experience"].select("account", "present_value").rows())
    benefits, contributions = map(sum, zip(*(slow(member, 0) for member in members), strict=True))
    assert (accounts["benefits"], accounts["instalment"]) == approx((benefits, contributions), rel=1e-10)
    premiums = [
        2
        * Couple(rates_from(men, age), rates_from(tables["women"], 50), plan["fractional"]).benefit(leg, clock, i, m, t)
        for age, m, t in ((member["ages"][0], plan["frequency"], plan["timing"]) for member in members)
        for clock in [{"year": 0, "age_x": age, "age_y": 50}]
        for leg in plan["benefits"]
    ]
    assert accounts["single_premium"] == approx(sum(premiums), rel=1e-10)
