"""The closed fund with whole members who die by lot."""

from collections.abc import Sequence

import numpy as np

from tarifwerk.config.studies.institutes import Simulation
from tarifwerk.transforms.arrays import Floats
from tarifwerk.transforms.studies.fund.paid import Paid
from tarifwerk.transforms.studies.fund.policies import Policies
from tarifwerk.transforms.studies.fund.projection import COUNTS, Projection, longest_run
from tarifwerk.transforms.studies.fund.prospects import Prospects

LIVES_AT_ONCE = 100_000


def _drawn_deaths(policies: Policies, life: str, lots: Floats) -> Floats:
    """For each run and policy. A lot is the share of those alive now who outlive this life."""
    deaths: Floats = np.broadcast_to(policies[f"death_{life}"], lots.shape).copy()
    if life not in policies.basis.tables:
        return deaths
    is_geometric = policies.basis.tariff.fractional == "constant_force"
    ages, living = policies[f"age_{life}"], np.isinf(policies[f"death_{life}"])
    for age in np.unique(ages[living]):
        chosen = living & (ages == age)
        survivors = np.append(1.0, np.cumprod(1 - policies.basis.death_rates[life][age]))
        survivors = survivors[: np.argmax(survivors == 0) + 1]
        years, now = np.arange(len(survivors)), policies["elapsed"][chosen]
        if is_geometric:
            hazard = -np.log(np.maximum(survivors, 1e-300))
            drawn = np.interp(np.interp(now, years, hazard) - np.log(lots[:, chosen]), hazard, years)
        else:
            drawn = np.interp(-np.interp(now, years, survivors) * lots[:, chosen], -survivors, years)
        deaths[:, chosen] = np.maximum(drawn, now + 1e-6)
    return deaths


def simulate(groups: Sequence[Policies], simulation: Simulation, years: int) -> dict[str, Floats]:
    """By run and year: COUNTS, and `net_value`, the income less outgo so far, valued at the valuation date."""
    found = {name: np.zeros((simulation.runs, years + 1)) for name in (*COUNTS, "net_value")}
    generator = np.random.default_rng(simulation.seed)
    for policies in groups:
        prospects, basis = Prospects(policies), policies.basis
        now, projection = prospects.now, Projection(prospects)
        in_force = [projection.in_force(now + year) > 0 for year in range(years + 1)]
        to_today = (1 + basis.interest) ** now
        found["net_value"][:, 1:] += prospects.entry_payments.sum()
        step = max(LIVES_AT_ONCE // len(now), 1)
        for first in range(0, simulation.runs, step):
            runs = slice(first, min(first + step, simulation.runs))
            lots = 1 - generator.random((runs.stop - first, 2, len(now)))
            x, y = (_drawn_deaths(policies, life, lots[:, index]) for index, life in enumerate("xy"))
            # After the last death and guarantee nothing changes.
            busy = range(min(int((np.maximum(x, y) - now).max(initial=0)) + basis.longest_guarantee + 2, years) + 1)
            for year in busy:
                has_x, has_y = x > now + year, y > now + year
                states = (has_x & has_y, has_x > has_y, has_x < has_y)
                for name, state, counts in zip(COUNTS, states, in_force[year], strict=True):
                    found[name][runs, year] += np.count_nonzero(state & counts, axis=1)
            for leg in (leg for leg in basis.legs if policies.sizes(leg).any()):
                paid = Paid(policies, leg, x, y, max(float(now.max()), longest_run(basis)))
                so_far = np.array([(paid.before(now + year) * to_today).sum(axis=1) for year in busy]).T
                so_far = np.pad(so_far - so_far[:, :1], ((0, 0), (0, years + 1 - len(busy))), mode="edge")
                found["net_value"][runs] += so_far if leg.paying else -so_far
    return found
