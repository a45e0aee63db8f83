"""Randomly composed plans against a sum over every payment. `compute` applies the release's own checks as well."""

import math
import random
import re
from fractions import Fraction

import polars as pl
import pytest

from support.random_plans import random_book
from support.slow_sum import ALIVE, Policy, amount, curve, flat
from tarifwerk.flows import BadInput, compute

METHODS = ["udd", "linear_status", "constant_force", "woolhouse"]
SEEDS = range(12)

# Made-up tables draw doubts.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def books(method, seed):
    generator = random.Random(f"{method}_{seed}")
    for _ in range(20):
        yield random_book(generator, method, plain=seed % 3 == 0)


def priced_book(method, seed):
    """Draws again when a plan is rightly refused, as when all its dates are past."""
    for book in books(method, seed):
        try:
            return book, compute(book, "tariff_p")
        except BadInput as error:
            if not re.search("no finite price|no entry age can be priced|so no one reaches", str(error)):
                raise
    pytest.fail("every plan was refused")


def with_axis_values(given, axes, row):
    if isinstance(given, dict):
        return {key: with_axis_values(value, axes, row) for key, value in given.items()}
    if isinstance(given, list):
        return [with_axis_values(value, axes, row) for value in given]
    if isinstance(given, str) and given.startswith("$"):
        name, _, field = given[1:].partition(".")
        return axes[name][row[name]][field] if field else row[name]
    return given


class Oracle:
    """The slow sum for any row of a book's tables."""

    def __init__(self, book):
        self.book, self.plan, self.paths = book, book["plans"]["p"], compute(book, "survival_paths").sort("age")

    def path(self, mortality, entry_age):
        rates = self.paths.filter(mortality=mortality, entry_age=entry_age)["qx"].to_list()
        assert rates, f"{mortality} lacks the entry age {entry_age}"
        return rates

    def policy(self, row, **seen_from):
        plan = with_axis_values(self.plan, self.plan.get("axes"), row)
        ages = {
            f"age_{life}": row[f"age_{life}"] + Fraction(row[f"months_{life}"] if "months" in plan[life] else 0, 12)
            for life in "xy"
            if life in plan
        }
        return Policy(plan, ages, self.path, self.book.get("rates"), **seen_from)

    def mode(self, row):
        curves = self.book.get("curves")
        discount = curve(curves[row["curve"]], curves) if "curve" in self.plan else flat(row["interest"])
        return discount, row["frequency"], row["timing"]


def close_to(expected, policy, discount):
    """A small difference of large values is accurate relative to the largest payment that could fall due."""
    sizes = [1.0]
    for leg in [*policy.plan["benefits"], policy.plan["contributions"] | {"amount": 1}]:
        start, end = policy.span(leg)
        years = range(1 if "at" in leg else math.ceil(min(end, policy.horizon) - start))
        sizes += [amount(leg, k) * discount(start + k) for k in years if start + k < policy.horizon]
    return pytest.approx(expected, rel=1e-9, abs=1e-10 + 1e-14 * max(sizes) / discount(policy.year))


def sampled(frame, count, prices=None):
    rows = frame.sample(min(count, frame.height), seed=1)
    if prices is not None:
        rows = rows.join(prices, [name for name in prices.columns if name in frame.columns])
    assert rows.height == min(count, frame.height) > 0
    return rows.iter_rows(named=True)


def assert_price(oracle, row):
    policy, (discount, m, timing), premium = oracle.policy(row), oracle.mode(row), row["single_premium"]
    paying = policy.plan["contributions"]
    benefits = [policy.benefit(leg, discount, m, timing, premium) for leg in policy.plan["benefits"]]
    annuity = policy.contributions(paying, discount, m)
    expected = {f"benefit_{n}": value for n, value in enumerate(benefits, 1)}
    expected |= {"contribution_annuity": annuity, "single_premium": sum(benefits)}
    for kind, size in paying.get("entry", {}).items():
        expected["entry_payment"] = size * {"share": premium, "amount": 1, "instalments": row["instalment"]}[kind]
    if "annual" in paying:
        expected["annual_contribution"] = paying["annual"]
    assert {name: row[name] for name in expected} == close_to(expected, policy, discount), row
    assert row["entry_payment"] + row["annual_contribution"] * annuity == close_to(premium, policy, discount), row


def assert_reserve(oracle, row):
    state = row["state"] if "moves" in oracle.plan else "active"
    policy = oracle.policy(row, year=row["year"], state=state, alive=row["alive"])
    (discount, m, timing), legs = oracle.mode(row), policy.plan["benefits"]
    benefits = sum(policy.benefit(leg, discount, m, timing, row["single_premium"]) for leg in legs)
    assert row["single_premium_reserve"] == close_to(benefits, policy, discount), row
    to_come = row["annual_contribution"] * policy.contributions(policy.plan["contributions"], discount, m)
    to_come += row["entry_payment"] * (row["year"] == 0)
    assert row["single_premium_reserve"] - row["contribution_reserve"] == pytest.approx(
        to_come, rel=1e-9, abs=1e-10 + 1e-14 * benefits
    ), row
    # Whether the guarantee of another state's annuity is running depends on the past, which the row does not tell.
    if all(leg.get("state", state) == state for leg in legs if "guarantee_years" in leg):
        run_off = sum(policy.run_off(leg, discount, m, timing) for leg in legs)
        assert row.get("guarantee_run_off", 0) == close_to(run_off, policy, discount), row


def assert_state(oracle, row):
    states = oracle.policy(row).states(row["year"])
    alive = ALIVE if "y" in oracle.plan else ["x", "none"]
    expected = {f"{who}_alive": states.get((row["state"], *ALIVE[who]), 0.0) for who in alive}
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-9, abs=1e-13), row


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", SEEDS)
def test_random_plan(method, seed):
    book, tariff = priced_book(method, seed)
    oracle = Oracle(book)
    assert tariff.select(pl.sql_expr(oracle.plan.get("only", "true")).all()).item()
    for row in sampled(tariff, 10, compute(book, "working_p")):
        assert_price(oracle, row)
    for row in sampled(compute(book, "reserves_p"), 20, tariff):
        assert_reserve(oracle, row)
    if "moves" in oracle.plan:
        for row in sampled(compute(book, "states_p"), 8):
            assert_state(oracle, row)


def features(given, place=""):
    """Such as "benefits.paid" and "benefits.paid=middle". A list adds "[]", and a frame its columns' values."""
    if isinstance(given, pl.DataFrame):
        given = given.to_dict(as_series=False)
    if isinstance(given, dict):
        together = {f"{place}:{a}+{b}" for a in given for b in given}
        return {place, *together}.union(
            *(features(value, f"{place}.{key}".lstrip(".")) for key, value in given.items())
        )
    if isinstance(given, list):
        return {place, f"{place}[]"}.union(*(features(value, place) for value in given))
    return {place, f"{place}={given}"}


def features_of(book):
    found = features(book["plans"]["p"])
    for kind in ("mortality", "curves", "rates"):
        found |= features(list(book.get(kind, {}).values()), kind)
    if any(1.0 in table["frame"][:-1, -1] for table in book["mortality"].values()):
        found.add("early_end")
    return found


FEATURES = """
    early_end mortality.select mortality.frame.qx=0.0 interest=-0.6 interest=-0.1 interest=0.0 curve curve[]
    curves.spot=-0.02 curves.forward=-0.02 curves.segments[] curves.segments.5 curves.of curves.shift
    frequency=1 frequency=4 frequency=5 frequency=12 timing=advance timing=arrears timing=pro_rata
    axes.term[] axes.term.step axes.cover axes.office axes.sex benefits.amount=$sex.sum only
    x.months y.months x.then y.then spouse.married=0.8 benefits.on=spouse
    benefits.pay=annuity benefits.pay=on_death benefits.pay=on_survival benefits.pay=on_move
    benefits.on=x benefits.on=y benefits.on=joint benefits.on=last_survivor benefits.on=y_after_x
    benefits.on=x_after_y benefits.on=x_before_y benefits.on=y_before_x
    benefits.from.months benefits.until.months benefits.at.months benefits.from.age_x benefits.until.age_y
    benefits.paid=start benefits.paid=middle benefits.paid=end benefits.amount[] benefits.amount=single_premium
    benefits:step+growth benefits:guarantee_years+until benefits:guarantee_years+state benefits:to+state benefits:to+on
    states.ill.mortality states.retired states.lapsed states.remarried moves.to=active moves.while=y_after_x
    moves:life+leaves moves.from moves.until rates.rate rates.by_year=0.0 rates.by_year=100% rates.frame.rate=1.0
    moves.times_a_year=1 moves.times_a_year=2 moves.times_a_year=4 moves.times_a_year=5 moves.times_a_year=12
    contributions.state contributions.until.months contributions.frequency contributions.invested contributions.annual
    contributions.timing=arrears contributions.timing=pro_rata
    contributions.entry.share contributions.entry.amount contributions.entry.instalments
    costs rounding.direction=up rounding.direction=down rounding.direction=nearest
"""


def test_the_seeds_draw_every_feature():
    first_draws = [next(books(method, seed)) for method in METHODS for seed in SEEDS]
    assert set(FEATURES.split()).difference(*map(features_of, first_draws)) == set()
    assert any(book["plans"]["p"].get("spouse", {}).get("married") in book.get("rates", {}) for book in first_draws)
