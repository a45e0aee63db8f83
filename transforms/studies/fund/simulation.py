"""Monte Carlo simulation of the closed fund, life by life."""

import numpy as np
import polars as pl

from ...arrays import Floats
from ...valuation.curves import Curve, Discounts
from ...valuation.on_any_day import History
from ...valuation.times import SAME_DAY
from ..members.histories import death_rates, one_by_one
from ..members.policies import Policies
from ..percentiles import by_nearest_rank
from .fund import Fund
from .values import COUNTS, in_batches, last_counted, money

LIVES_AT_ONCE = 100_000
RUN_YEARS_AT_ONCE = 500_000


def _drawn_deaths(policies: Policies, life: str, draws: Floats) -> Floats:
    """For each run and policy. A draw is the share of those alive now who outlive this life."""
    product, rows = policies.product, policies.rows
    deaths: Floats = np.broadcast_to(rows[f"death_{life}"].to_numpy(), draws.shape).copy()
    if life not in product.lives.named:
        return deaths
    ages, months = rows[f"age_{life}"].to_numpy(), rows[f"months_{life}"].to_numpy() / 12
    rates, living = death_rates(product.lives.named[life]), np.isinf(deaths[0])
    for age in np.unique(ages[living]):
        chosen = living & (ages == age)
        survivors = np.append(1.0, np.cumprod(1 - rates[age]))
        survivors = survivors[: np.argmax(survivors == 0) + 1]
        years, now = np.arange(len(survivors)), rows["year"].to_numpy()[chosen] + months[chosen]
        if product.grid_axes.fractional == "constant_force":
            hazard = -np.log(np.maximum(survivors, 1e-300))
            drawn = np.interp(np.interp(now, years, hazard) - np.log(draws[:, chosen]), hazard, years)
        else:
            drawn = np.interp(-np.interp(now, years, survivors) * draws[:, chosen], -survivors, years)
        deaths[:, chosen] = np.maximum(drawn, now + 1e-6) - months[chosen]
    return deaths


def _net_income(policies: Policies, x: Floats, y: Floats, discounts: Discounts, years: range) -> Floats:
    """By run and by year of payment, valued at the valuation date."""
    product, total = policies.product, np.zeros((len(x), len(years)))
    points = policies.model_points.with_columns(pl.col("year") + years.start)
    for batch in in_batches(product, points, len(years), len(x)) if years else ():
        deaths = x[:, batch], y[:, batch]
        valuer = History(product.lives, product.grid_axes, points[batch], deaths, np.inf, len(years) + 1)
        for schedule, multiples in money(valuer, product, policies.rows[batch]):
            if np.any(weights := multiples.get("contributions", 0) - multiples.get("benefits", np.zeros(1))):
                total += schedule.by_run(weights, discounts, years)
    return total


def _simulate(fund: Fund, discounts: Discounts, years: range) -> tuple[dict[str, Floats], int]:
    """By run and year: COUNTS at its end, and `net`, its income less outgo, valued at the valuation date.

    Also the last year in which anything can happen. Every call draws the same deaths.
    """
    simulation = fund.section.simulation
    assert simulation
    found = {name: np.zeros((simulation.runs, len(years))) for name in (*COUNTS, "net")}
    generator, last_year = np.random.default_rng(simulation.seed), 0
    for policies in (Policies(group.product, rows) for group in fund.groups if (rows := one_by_one(group.rows)).height):
        product, duration = policies.product, policies.rows["year"].to_numpy()
        ends = [
            policies.rows.with_columns(end=last_counted(product, alive))["end"].to_numpy()
            for alive, _ in COUNTS.values()
        ]
        step = max(LIVES_AT_ONCE // len(duration), 1)
        for first in range(0, simulation.runs, step):
            runs = slice(first, min(first + step, simulation.runs))
            draws = 1 - generator.random((runs.stop - first, 2, len(duration)))
            x, y = (_drawn_deaths(policies, life, draws[:, index]) for index, life in enumerate("xy"))
            # After the last death and guarantee nothing changes.
            end = int((np.maximum(x, y) - duration).max(initial=0)) + product.plan.longest_guarantee + 2
            busy, last_year = range(years.start, min(years.stop, end + 1)), max(last_year, end)
            for column, year in enumerate(busy):
                has_x, has_y = x > duration + year, y > duration + year
                for name, state, last in zip(COUNTS, (has_x & has_y, has_x > has_y, has_x < has_y), ends, strict=True):
                    found[name][runs, column] += np.count_nonzero(state & (duration + year < last - SAME_DAY), axis=1)
            paid = range(max(busy.start - 1, 0), busy.stop - 1)  # the payments of year 1 are the first
            found["net"][runs, len(busy) - len(paid) : len(busy)] += _net_income(policies, x, y, discounts, paid)
    return found, last_year


def simulated_frames(fund: Fund, earned: Curve) -> dict[str, pl.DataFrame]:
    """The percentiles and the probability of a shortfall, to the last year in which any run has a member or a payment.

    A percentile needs every run, so the more runs there are, the fewer years are held at once.
    """
    simulation, assets = fund.section.simulation, fund.section.assets.by_account["all"]
    assert simulation and assets is not None
    percentiles, horizon = np.array(simulation.percentiles), fund.longest_term
    net_before, was_short = np.zeros((simulation.runs, 1)), np.zeros((simulation.runs, 1), bool)
    by_percentile, risks, first, last_active = [], [], 0, 0
    while first <= horizon:
        years = range(first, horizon + 1)[: max(RUN_YEARS_AT_ONCE // simulation.runs, 1)]
        runs, last_year = _simulate(fund, Discounts.of([earned], ()), years)
        first, horizon, year = years.stop, min(horizon, last_year), np.array(years)
        last_active = year[np.any([values != 0 for values in runs.values()], axis=(0, 1))].max(initial=last_active)
        factors = np.exp(earned.logs[year])
        net = net_before + np.cumsum(runs.pop("net") - fund.section.expenses * (year > 0) * factors, axis=1)
        runs["capital"] = (assets + net) / factors
        ranked = {name: by_nearest_rank(values.T, percentiles).T.ravel() for name, values in runs.items()}
        keys = {"percentile": percentiles.repeat(len(year)), "year": np.tile(year, len(percentiles))}
        by_percentile.append(pl.DataFrame(keys | ranked))
        # Float noise must not ruin a fund whose payments are certain.
        is_short = np.logical_or.accumulate(assets + net < -1e-9 * abs(assets), axis=1) | was_short
        means = {
            "mean_capital": np.asfortranarray(runs["capital"]).mean(axis=0),
            "chance_of_shortfall": is_short.mean(axis=0),
        }
        risks.append(pl.DataFrame({"year": year, **means}))
        net_before, was_short = net[:, -1:], is_short[:, -1:]
    percentile_table, risk = (
        pl.concat(frames).filter(pl.col("year") <= last_active) for frames in (by_percentile, risks)
    )
    return {"valuation_spread": percentile_table.sort("percentile", "year"), "valuation_shortfall": risk}
