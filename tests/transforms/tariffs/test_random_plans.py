"""Randomly composed plans against a sum over every payment. The release's own checks apply as well."""

import math
import random
import re
from fractions import Fraction
from itertools import product

import polars as pl
import pytest

from support.random_plans import PLAIN_INTEREST, random_book
from support.slow_gross import Payments, Tariff, amounts_of
from support.slow_sum import ALIVE, Policy, amount, curve, flat
from tarifwerk.flows import BadInput
from tarifwerk.flows.notebook import _opened
from tarifwerk.flows.tasks.build_plan import plan_book
from tarifwerk.flows.tasks.in_memory import InMemory

METHODS = ["udd", "linear_status", "constant_force", "woolhouse"]
# As few as draw every feature.
DRAWS = [*product(METHODS, range(8)), ("woolhouse", 10)]

# Made-up tables draw doubts.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def books(method, seed):
    generator = random.Random(f"{method}_{seed}")
    for _ in range(20):
        yield random_book(generator, method, plain=seed % 3 == 0)


def tables_of(book):
    """As `compute`, which would price and check the plan anew for each table."""
    file, given, inputs = _opened(book)
    plan = plan_book(file, inputs, given)
    return InMemory(plan.tables, plan.jobs).checked


def priced_book(method, seed):
    """Draws again when a plan is rightly refused, as when all its dates are past."""
    for book in books(method, seed):
        try:
            table = tables_of(book)
            table("tariff_p")
            return book, table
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

    def __init__(self, book, paths, keys):
        self.book, self.plan, self.paths = book, book["plans"]["p"], paths.sort("age")
        self.keys, self.tariffs = keys, {}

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

    def tariff(self, row):
        """Kept, since a cell's reserves and cash flows rest on its prices."""
        key = tuple(row[name] for name in self.keys)
        if key not in self.tariffs:
            self.tariffs[key] = Tariff(Payments(self.policy(row), *self.mode(row)))
        return self.tariffs[key]


def assert_close(row, expected, payments, tariff):
    """A small difference of large values is accurate relative to the largest payment that could fall due."""
    policy, sizes = payments.policy, [1.0, *map(abs, expected.values()), tariff.gross["single"]]
    for leg in [*filter(amounts_of, payments.legs), payments.paying | {"amount": 1}]:
        start, end = policy.span(leg)
        years = range(1 if "at" in leg else math.ceil(min(end, policy.horizon) - start))
        sizes += [amount(leg, k) * payments.d(start + k) for k in years if 0 <= start + k < policy.horizon]
    found = {name: row[name] for name in expected}
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-10 + 1e-14 * max(sizes)), row


def sampled(frame, count):
    assert frame.height
    return frame.sample(min(count, frame.height), seed=1)


def assert_price(oracle, row):
    tariff = oracle.tariff(row)
    assert_close(row, tariff.prices() | tariff.working(), tariff.at_entry, tariff)


def assert_reserve(oracle, row):
    state = row["state"] if "moves" in oracle.plan else "active"
    policy = oracle.policy(row, year=row["year"], state=state, alive=row["alive"])
    tariff, to_come, legs = oracle.tariff(row), Payments(policy, *oracle.mode(row)), policy.plan["benefits"]
    expected = tariff.reserves(to_come)
    # Whether the guarantee of another state's annuity is running depends on the past, which the row does not tell.
    if all(leg.get("state", state) == state for leg in legs if "guarantee_years" in leg):
        expected["guarantee_run_off"] = sum(policy.run_off(leg, *oracle.mode(row)) for leg in legs)
    assert_close({"guarantee_run_off": 0} | row, expected, to_come, tariff)


def assert_cash_flows(oracle, cell, rows):
    """A year that has no row must have no payment."""
    tariff, policy = oracle.tariff(cell), oracle.policy(cell)
    if policy.plan["fractional"] == "woolhouse":
        policy.plan["fractional"] = "linear_status"
    undiscounted = Payments(policy, flat(0), cell["frequency"], cell["timing"])
    for name, by_year in tariff.cash_flows(undiscounted).items():
        found = dict(rows.select("year", name).iter_rows())
        years = {f"{name} in year {year}": year for year in sorted({*found, *by_year})}
        row = cell | {label: found.get(year, 0.0) for label, year in years.items()}
        assert_close(row, {label: by_year[year] for label, year in years.items()}, undiscounted, tariff)


def assert_state(oracle, row):
    states = oracle.policy(row).states(row["year"])
    alive = ALIVE if "y" in oracle.plan else ["x", "none"]
    expected = {f"{who}_alive": states.get((row["state"], *ALIVE[who]), 0.0) for who in alive}
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-9, abs=1e-13), row


def assert_plan(book, table, cells=4, reserves=12):
    tariff = table("tariff_p")
    keys = tariff.columns[: tariff.columns.index("single_premium")]
    oracle, prices = Oracle(book, table("survival_paths"), keys), sampled(tariff, cells)
    assert tariff.select(pl.sql_expr(oracle.plan.get("only", "true")).all()).item()
    for row in prices.join(table("working_p"), keys, "left").iter_rows(named=True):
        assert_price(oracle, row)
    for row in sampled(table("reserves_p").join(prices, keys, "semi"), reserves).iter_rows(named=True):
        assert_reserve(oracle, row)
    if "cash_flows" in oracle.plan:
        flows = table("cash_flows_p")
        for cell in prices.select(keys).head(cells // 2).iter_rows(named=True):
            assert_cash_flows(oracle, cell, flows.filter(**cell))
    if "moves" in oracle.plan:
        for row in sampled(table("states_p"), 8).iter_rows(named=True):
            assert_state(oracle, row)


@pytest.mark.parametrize(("method", "seed"), DRAWS)
def test_random_plan(method, seed):
    assert_plan(*priced_book(method, seed))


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
    plan = book["plans"]["p"]
    returned = [leg for leg in plan["benefits"] if leg["amount"] == "contributions"]
    found = features(plan) | features(returned, "returned")
    if plan.get("interest") == PLAIN_INTEREST and not returned:
        found |= features(plan, "closed_form")
    if "contributions" not in plan:
        found.add("no_contributions")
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
    contributions.from.months contributions.from.age_x contributions.growth contributions.by_year=0
    contributions.collected.frequency contributions.collected.fee contributions.collected.surcharge no_contributions
    returned.pay=on_death returned.pay=on_survival returned.pay=on_move returned.accrues returned.with_waived
    returned.on=x_before_y returned.paid=start returned.paid=middle returned.until.months returned.state
    costs.acquisition costs.collection costs.administration costs.safety costs.amount costs.rate=$loading
    costs.rate=$sex.cost
    costs.of=sum costs.of=contribution costs.of=contribution_sum costs.of=benefits costs.zillmer
    costs.from.months costs.until.months costs.from.age_x costs.until.age_y costs.until.year=$term
    surrender.spread_years surrender.share surrender.deduction.rate surrender.deduction.min surrender.deduction.max
    closed_form.costs.acquisition closed_form.costs.amount closed_form.costs.of=sum closed_form.costs.of=contribution
    closed_form.costs.of=contribution_sum closed_form.costs.of=benefits closed_form.costs.zillmer closed_form.costs.from
    closed_form.surrender.spread_years closed_form.contributions.from closed_form.contributions.growth
    closed_form.contributions.by_year closed_form.cash_flows
    cash_flows rounding.direction=up rounding.direction=down rounding.direction=nearest
"""


def test_the_seeds_draw_every_feature():
    first_draws = [next(books(method, seed)) for method, seed in DRAWS]
    assert set(FEATURES.split()).difference(*map(features_of, first_draws)) == set()
    assert any(book["plans"]["p"].get("spouse", {}).get("married") in book.get("rates", {}) for book in first_draws)
