"""Monte Carlo simulation of the closed fund, life by life."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tarifwerk.config.studies.institutes import Simulation

from ...arrays import Floats
from ..percentiles import by_nearest_rank
from .actual_cash_flows import ActualCashFlows
from .policies import Policies
from .projection import COUNTS, FundProjection, longest_run
from .prospective_reserve import ProspectiveReserve

LIVES_AT_ONCE = 100_000
RUN_YEARS_AT_ONCE = 500_000


def _drawn_deaths(policies: Policies, life: str, draws: Floats) -> Floats:
    """For each run and policy. A draw is the share of those alive now who outlive this life."""
    deaths: Floats = np.broadcast_to(policies[f"death_{life}"], draws.shape).copy()
    if life not in policies.basis.tables:
        return deaths
    is_geometric = policies.basis.tariff.fractional == "constant_force"
    ages, living = policies[f"age_{life}"], np.isinf(policies[f"death_{life}"])
    for age in np.unique(ages[living]):
        chosen = living & (ages == age)
        survivors = np.append(1.0, np.cumprod(1 - policies.basis.death_rates[life][age]))
        survivors = survivors[: np.argmax(survivors == 0) + 1]
        years, duration = np.arange(len(survivors)), policies["elapsed"][chosen]
        if is_geometric:
            hazard = -np.log(np.maximum(survivors, 1e-300))
            drawn = np.interp(np.interp(duration, years, hazard) - np.log(draws[:, chosen]), hazard, years)
        else:
            drawn = np.interp(-np.interp(duration, years, survivors) * draws[:, chosen], -survivors, years)
        deaths[:, chosen] = np.maximum(drawn, duration + 1e-6)
    return deaths


def _simulate(groups: Sequence[FundProjection], simulation: Simulation, years: range) -> tuple[dict[str, Floats], int]:
    """By run and year: COUNTS, and `net_value`, the income less outgo so far, valued at the valuation date.

    Also the last year in which anything can happen. Every call draws the same deaths.
    """
    found = {name: np.zeros((simulation.runs, len(years))) for name in (*COUNTS, "net_value")}
    generator, last_year = np.random.default_rng(simulation.seed), 0
    for projection in groups:
        prospective, basis = projection.prospective, projection.basis
        policies, duration = prospective.policies, prospective.duration
        in_force = [projection.in_force(duration + year) > 0 for year in years]
        to_today = (1 + basis.interest) ** duration
        found["net_value"][:, np.array(years) > 0] += prospective.entry_payments.sum()
        step = max(LIVES_AT_ONCE // len(duration), 1)
        for first in range(0, simulation.runs, step):
            runs = slice(first, min(first + step, simulation.runs))
            draws = 1 - generator.random((runs.stop - first, 2, len(duration)))
            x, y = (_drawn_deaths(policies, life, draws[:, index]) for index, life in enumerate("xy"))
            # After the last death and guarantee nothing changes.
            end = int((np.maximum(x, y) - duration).max(initial=0)) + basis.longest_guarantee + 2
            busy, last_year = years[: max(end + 1 - years[0], 1)], max(last_year, end)
            for column, year in enumerate(busy):
                has_x, has_y = x > duration + year, y > duration + year
                states = (has_x & has_y, has_x > has_y, has_x < has_y)
                for name, state, counts in zip(COUNTS, states, in_force[column], strict=True):
                    found[name][runs, column] += np.count_nonzero(state & counts, axis=1)
            for leg in (leg for leg in basis.legs if policies.sizes(leg).any()):
                paid = ActualCashFlows(policies, leg, x, y, max(float(duration.max()), longest_run(basis)))
                so_far = np.array([(paid.before(duration + year) * to_today).sum(axis=1) for year in (0, *busy)]).T
                so_far = np.pad(so_far[:, 1:] - so_far[:, :1], ((0, 0), (0, len(years) - len(busy))), mode="edge")
                found["net_value"][runs] += so_far if leg.paying else -so_far
    return found, last_year


def simulated_frames(
    groups: Sequence[Policies], simulation: Simulation, assets: float
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The percentiles and the probability of a shortfall, to the last year in which any run has a member or a payment.

    A percentile needs every run, so the more runs there are, the fewer years are held at once.
    """
    projections = [FundProjection(ProspectiveReserve(policies)) for policies in groups]
    percentiles, horizon = np.array(simulation.percentiles), max(longest_run(policies.basis) for policies in groups)
    net_before, was_short = np.zeros((simulation.runs, 1)), np.zeros((simulation.runs, 1), bool)
    by_percentile, risks, first, last_active = [], [], 0, 0
    while first <= horizon:
        years = range(first, horizon + 1)[: max(RUN_YEARS_AT_ONCE // simulation.runs, 1)]
        runs, last_year = _simulate(projections, simulation, years)
        first, horizon, year = years.stop, min(horizon, last_year), np.array(years)
        net = runs.pop("net_value")
        is_active = sum(runs.values()) + np.abs(np.diff(net, prepend=net_before))
        last_active = year[is_active.any(axis=0)].max(initial=last_active)
        runs["capital"] = (assets + net) * (1 + groups[0].basis.interest) ** year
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
    return percentile_table.sort("percentile", "year"), risk
