"""Randomly composed plans against a sum over every payment, and against the release's own checks."""

import random

import polars as pl
import pytest

from support.lives import random_table, rates_from
from support.slow_sum import STATUS, Couple, years_to
from tarifwerk.config.errors import BadInput
from tarifwerk.config.plans import Plan
from tarifwerk.transforms.quality.checks import SPOT_CHECK, CheckedRows
from tarifwerk.transforms.tariffs.commutation import life_table_jobs
from tarifwerk.transforms.tariffs.plans import plan_jobs, product_of
from tarifwerk.transforms.valuation.grid_axes import GridAxes

RATES = (-0.1, 0.0, 0.03)


def random_date(generator, tables, latest):
    life = generator.choice(["year", "year", *tables])
    if life == "year":
        return {"year": generator.choice([0, 1, 3, 5] if not latest else [6, 9, 40])}
    return {
        f"age_{life}": tables[life].ages[0] + (generator.choice([7, 12, 45]) if latest else generator.randint(2, 6))
    }


def random_benefit(generator, tables):
    pay = generator.choice(["annuity", "annuity", "on_death", "on_survival"])
    more = {"annuity": ["y_after_x", "x_after_y"], "on_death": ["x_before_y", "y_before_x"]}.get(pay, [])
    leg = {"pay": pay, "on": generator.choice(["x", "y", "joint", "last_survivor", *more] if "y" in tables else ["x"])}
    leg["amount"] = generator.choice([1, 12.5, 100])
    if pay == "on_survival":
        return leg | {"at": random_date(generator, tables, generator.random() < 0.5)}
    if generator.random() < 0.6:
        leg["from"] = random_date(generator, tables, False)
    if generator.random() < 0.5:
        leg["until"] = random_date(generator, tables, True)
    leg |= generator.choice([{}, {"step": 5}, {"step": -0.005}, {"growth": 0.03}, {"growth": -0.02}, {"growth": 0.5}])
    if pay == "annuity" and leg["on"] not in more and generator.random() < 0.5:
        leg["guarantee_years"] = generator.choice([1, 5, 40])
    return leg


def random_plan(generator, tables):
    plan = {life: {"mortality": life, "ages": [t.ages[0], t.ages[:6][-1]]} for life, t in tables.items()}
    plan["benefits"] = [random_benefit(generator, tables) for _ in range(generator.randint(1, 3))]
    if generator.random() < 0.25:
        plan["benefits"].append({"pay": "on_death", "on": "x", "amount": "single_premium", "until": {"year": 1}})
    paying = {"on": generator.choice(["x", "y", "joint", "last_survivor"] if "y" in tables else ["x"])}
    paying |= generator.choice([{}, {"timing": "arrears"}, {"timing": "pro_rata"}, {"invested": "period_end"}])
    paying |= generator.choice([{}, {"frequency": 4}])
    paying |= generator.choice([{}, {"until": random_date(generator, tables, True)}])
    paying |= generator.choice(
        [{"annual": 0.01}, {}, *({"entry": {key: 0.5}} for key in ("share", "amount", "instalments"))]
    )
    plan |= generator.choice(
        [{}, {"costs": {"acquisition": 0.03, "collection": 0.02, "administration": 0.01, "safety": 0.05}}]
    )
    plan |= generator.choice(
        [{}, {"rounding": {"step": "1/72", "direction": generator.choice(["up", "down", "nearest"])}}]
    )
    return plan | {"contributions": paying, "reserves": True}


def priced_plan(generator, method):
    """Draws again when a plan is rightly refused, as when all its dates are past."""
    while True:
        tables = {
            life: random_table(generator, life, generator.random() < 0.3, 20)
            for life in generator.choice(["x", "xy", "xy"])
        }
        plan = random_plan(generator, tables)
        grid_axes = GridAxes(RATES, (1, 12), ("advance", "arrears", "pro_rata"), method)
        try:
            product = product_of("p", Plan.model_validate(plan), tables, grid_axes)
            if any(product.prices(chunk)["left_out"].has_nulls() for chunk in product.grid_chunks()):
                return tables, plan, list(plan_jobs(product))
        except BadInput as error:
            assert "no finite price" in str(error) or "no entry age can be priced" in str(error)


def seen_from(row, tables, method):
    year, alive = row.get("year", 0), row.get("alive", "both")
    lives = [
        rates_from(t, row[f"age_{life}"])[year:] if alive in ("both", life) else None for life, t in tables.items()
    ]
    clock = {"year": year} | {f"age_{life}": row[f"age_{life}"] + year for life in tables}
    return Couple(*lives, fractional=method), clock


def slow_benefits(plan, row, couple, clock, premium):
    mode = row["interest"], row["frequency"], row["timing"]
    return sum(couple.benefit(leg, clock, *mode, premium) for leg in plan["benefits"])


def slow_run_off(plan, row, clock):
    total = 0.0
    x, y = (row["alive"] in ("both", life) for life in "xy")
    for leg in plan["benefits"]:
        start = years_to(leg.get("from", {"year": 0}), clock)
        if leg.get("guarantee_years") and start < 0 and not STATUS[leg["on"]](x, y, x * y):
            end = min(start + leg["guarantee_years"], years_to(leg.get("until", {"year": 999}), clock))
            certain = leg | {"on": "x", "until": {"year": clock["year"] + end}}
            total += Couple([0.0]).benefit(certain, clock, row["interest"], row["frequency"], row["timing"])
    return total


@pytest.mark.parametrize("method", ["udd", "linear_status", "constant_force", "woolhouse"])
@pytest.mark.parametrize("seed", range(8))
def test_random_plan(method, seed):
    generator = random.Random(f"{method}{seed}")
    tables, plan, jobs = priced_plan(generator, method)
    paths = pl.concat(list(life_table_jobs(t))[1].build().frames["survival_paths"] for t in tables.values())
    frames = {"survival_paths": paths}
    for job in jobs:
        built = job.build()
        frames |= {part.table.name: built.frames[part.table.name][part.table.column_names] for part in job.partitions}
        for part in job.partitions:
            frame, expected = frames[part.table.name], part.rows - sum(built.left_out.values())
            assert (
                list(CheckedRows(part.table, frame, frames.get, part.axes, [(frame.height, expected)]).failures()) == []
            )
            if part.table.kind == "working":
                cells = frame.sample(4, with_replacement=True, seed=1)
                assert list(CheckedRows(part.table, cells, frames.get, {}, []).run(SPOT_CHECK)) == []

    paying, tariff = plan["contributions"], frames["tariff_p"]
    close = {"rel": 1e-9, "abs": 1e-10}
    for row in tariff.sample(12, with_replacement=True, seed=seed).iter_rows(named=True):
        couple, clock = seen_from(row, tables, method)
        premium = row["single_premium"]
        assert premium == pytest.approx(slow_benefits(plan, row, couple, clock, premium), **close)
        annuity = couple.contributions(paying, clock, row["interest"], row["frequency"])
        assert row["entry_payment"] + row["annual_contribution"] * annuity == pytest.approx(premium, **close)
        for kind, size in paying.get("entry", {}).items():
            unit = {"share": premium, "amount": 1, "instalments": row["instalment"]}[kind]
            assert row["entry_payment"] == pytest.approx(size * unit, **close)

    key = [name for name in tariff.columns if name in frames["reserves_p"].columns]
    for row in (
        frames["reserves_p"].sample(20, with_replacement=True, seed=seed).join(tariff, key).iter_rows(named=True)
    ):
        couple, clock = seen_from(row, tables, method)
        benefits = slow_benefits(plan, row, couple, clock, row["single_premium"])
        to_come = row["annual_contribution"] * couple.contributions(paying, clock, row["interest"], row["frequency"])
        to_come += row["entry_payment"] * (row["year"] == 0)
        assert row["single_premium_reserve"] == pytest.approx(benefits, **close)
        assert row["single_premium_reserve"] - row["contribution_reserve"] == pytest.approx(
            to_come, rel=1e-9, abs=1e-10 + 1e-14 * benefits
        )
        assert row.get("guarantee_run_off", 0) == pytest.approx(slow_run_off(plan, row, clock), **close)
