import math
import random

import numpy as np
import pytest

from support.lives import DATABASE
from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import SMALLEST_SURVIVAL
from tarifwerk.config.mortality import MortalitySection
from tarifwerk.transforms.mortality.fitting import interpolate
from tarifwerk.transforms.mortality.improvement import ImprovementScale
from tarifwerk.transforms.mortality.paths import build_mortality
from tarifwerk.transforms.mortality.rates import DeathRates


def build(first_age, qx, select_rates=None, scale_by_age=None, **keys):
    table = DeathRates(first_age, np.array(qx), select={age: np.array(q) for age, q in (select_rates or {}).items()})
    return build_mortality(
        DATABASE, "it", table, MortalitySection.model_validate({"soa": 1, **keys}), scale_by_age, {}, ()
    )


def paths(table):
    return dict(table.rates.group_by("path", maintain_order=True).agg("qx").rows())


def test_closing_warns_above_one_per_cent():
    assert paths(build(5, [0.5, 0.5])) == {5: [0.5, 0.5, 1]}
    assert "25 %" in build(5, [0.5, 0.5]).warnings[0]
    assert not build(5, [0.9, 0.901]).warnings
    assert "50 %" in build(5, [0.5, 1, 0.5]).warnings[0]
    assert not build(5, [0.9, 0.901, 1]).warnings


def test_a_path_ends_before_survival_leaves_the_range_of_doubles():
    table = build(0, [0.999] * 100)
    assert table.last_age == 33
    assert table.tracks["survivors"][-1] >= 1e5 * SMALLEST_SURVIVAL
    assert "fewer than" in table.record["closing"]


def test_scaling_is_capped_and_keeps_a_closing_one():
    assert paths(build(0, [0.2, 0.6, 1], scale=0.5)) == {0: [0.1, 0.3, 1]}
    assert paths(build(0, [0.2, 0.6, 0.7, 1], scale=2)) == {0: [0.4, 1]}


def test_age_shift_reads_rates_at_age_plus_shift():
    assert paths(build(0, [0.1, 0.2, 0.3], age_shift=1)) == {0: [0.2, 0.3, 1]}
    assert paths(build(0, [0.1, 0.2], age_shift=-3)) == {3: [0.1, 0.2, 1]}
    assert paths(build(1, [0.5, 1], {0: [0.1], 1: [0.2]}, select=True, age_shift=1)) == {0: [0.2, 1]}
    with pytest.raises(BadInput, match="leaves no age"):
        build(0, [0.1, 1], age_shift=2)


@pytest.mark.parametrize("closing", [[], [1.0]])
def test_extension_recovers_a_kannisto_curve(closing):
    true = [1 - math.exp(-1 / (1 + math.exp(11 - 0.11 * age))) for age in range(60, 120)]
    table = build(60, true[:35] + closing, extend_to=120)
    assert paths(table)[60] == pytest.approx([*true, 1], rel=1e-9)
    assert "fitted to ages 75 to 94" in table.record["adjustments"][0]


@pytest.mark.parametrize(
    ("qx", "told"), [([0.1] * 30, "rise with age"), ([0.1, 0.2], "5 or more"), ([0.1] * 50, "already")]
)
def test_extension_needs_something_to_extend(qx, told):
    with pytest.raises(BadInput, match=told):
        build(0, qx, extend_to=40)


@pytest.mark.parametrize("seed", range(40))
def test_all_adjustments_together_agree_with_year_by_year_steps(seed):
    generator = random.Random(seed)
    ultimate = {age: generator.uniform(0, 0.5) for age in range(12, 25)} | ({25: 1.0} if seed % 3 else {})
    select = {age: [generator.uniform(0, 0.1), generator.uniform(0, 0.1)] for age in range(10, 20)}
    falls = [[generator.uniform(-0.05, 0.1) for _ in range(6)] for _ in range(8)]  # ages 14 to 21, 1998 to 2003
    clock, form = generator.choice(["birth_year", "valuation_year"]), generator.choice(["factor", "trend"])
    year = generator.randint(1990, 2010) - 15 * (clock == "birth_year")
    keys = {"select": seed % 2 == 0, "age_shift": generator.randint(-3, 3), "scale": generator.uniform(0.5, 2)}
    rule = {"soa": 2, "base_year": 2000, "form": form, clock: year}
    table = build(
        12, [*ultimate.values()], select, ImprovementScale(14, np.array(falls), 1998), improvement=rule, **keys
    )

    def step(age, year):
        fall = falls[min(max(age - 14, 0), 7)][min(max(year - 1998, 0), 5)]
        return math.exp(-fall) if form == "trend" else 1 - fall

    assert table.ages[0] == (10 if keys["select"] else 12) - keys["age_shift"]
    for entry in table.ages:
        expected = []
        while 1 not in expected:
            age, row = entry + len(expected), entry + keys["age_shift"]
            is_select = keys["select"] and len(expected) < 2
            q = select[row][len(expected)] if is_select else ultimate.get(row + len(expected), 1)
            now = year + (age if clock == "birth_year" else len(expected))
            factor = math.prod(step(age, each) for each in range(2001, now + 1))
            factor /= math.prod(step(age, each) for each in range(now + 1, 2001))
            expected.append(1 if q == 1 else min(q * factor * keys["scale"], 1))
        assert table.path_from(entry)["qx"].to_list() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("method", ["constant_force", "monotone_cubic"])
def test_interpolation_keeps_each_groups_survival_and_gives_no_negative_rate(method):
    generator, bounds = random.Random(1), [0, 1, 5, 10, 15, 25, 35]
    for _ in range(200):
        groups = np.array([generator.choice([0, generator.random() / 100, generator.random()]) for _ in bounds[1:]])
        qx = interpolate(bounds, groups, method)
        assert (qx >= 0).all()
        assert 1 - np.multiply.reduceat(1 - qx, bounds[:-1]) == pytest.approx(groups, abs=1e-12)


def test_the_cubic_follows_a_rising_force_more_closely():
    true = 1 - np.exp(-2e-5 * 1.1 ** np.arange(30, 90))
    groups = 1 - (1 - true).reshape(-1, 5).prod(axis=1)
    cubic, flat = (interpolate(range(30, 91, 5), groups, method) for method in ("monotone_cubic", "constant_force"))
    assert np.abs(cubic / true - 1).max() < 0.07 < np.abs(flat / true - 1).max()
