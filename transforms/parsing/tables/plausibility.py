"""Doubts about a reading that no other column confirms: figures unlike those that their header names."""

import numpy as np

from tarifwerk.config.errors import BadInput

from ...arrays import Floats
from .figures import Figures

# By age, less mortality than any table has.
LEAST_RATES = {10: 0.00001, 40: 0.00005, 60: 0.0005, 80: 0.004}
# From 5 to 60 even the oldest tables of populations mostly stay below this.
MOST_IN_MID_LIFE = 0.05
# Shorter tables are examples, whose figures may be anything.
FEWEST_JUDGED = 15
# A misplaced decimal point makes a rate ten times too large or small. Below the least rate, chance can do that.
SPIKE, LEAST_STEADY_RATE = 5, 0.0005


def check_named_unit(figures: Figures, per: int) -> None:
    """A spreadsheet stores 1.2% as 0.012 whatever its header says, and a title may give the radix."""
    ages = np.array(figures.ages)
    is_low = figures.values / per < np.interp(ages, list(LEAST_RATES), list(LEAST_RATES.values()))
    if is_low.mean() > 0.5 or is_low[np.isin(ages, (40, 60, 80))].any():
        raise BadInput(
            f"a heading says per {per:,}, but the figures are too small for that. "
            f"Add per = 1 if they are fractions, or per = {per}."
        )


def check_fractions(first_age: int, qx: Floats) -> None:
    """Rates per 100 or per 1,000 stay below 1 in a table that ends before old age."""
    mid_life = qx[max(5 - first_age, 0) : max(60 - first_age, 0)]
    if len(np.unique(mid_life)) < FEWEST_JUDGED or (usual := np.median(mid_life)) <= MOST_IN_MID_LIFE:
        return
    if usual > 0.9:
        raise BadInput(
            "nearly all would die each year, so its header may confuse dying and surviving. "
            'If so, add `column` with measure = "px" or measure = "qx". If not, add per = 1.'
        )
    if qx[-1] != 1:
        raise BadInput(
            f"about {usual:.0%} would die each year before age 60, so the rates may not be fractions. "
            "Add per = 1 if they are, or else their unit, such as per = 100 or per = 1000."
        )


def spikes(first_age: int, qx: Floats) -> list[int]:
    """The ages whose rate stands far from both neighbours, while these agree."""
    before, rate, after = qx[:-2], qx[1:-1], qx[2:]
    low, high = np.minimum(before, after), np.maximum(before, after)
    is_spike = (low >= LEAST_STEADY_RATE) & (high < 2 * low) & ((rate > SPIKE * high) | (rate * SPIKE < low))
    return [first_age + 1 + int(index) for index in np.flatnonzero(is_spike)]


def refuse_expectancies(figures: Figures) -> None:
    """They fall by less than a year for each year of age, and ever more slowly. No measure of mortality does."""
    adult = np.array(figures.ages) >= 10
    values, ages = figures.values[adult], np.array(figures.ages)[adult]
    if len(values) < FEWEST_JUDGED or values[0] < 2:
        return
    slopes = np.diff(values) / np.diff(ages)
    early, _, late = (part.mean() for part in np.array_split(slopes, 3))
    if slopes.min() >= -1.15 and early < -0.2 and 0.9 * early < late < 0 and values[-1] > 0:
        raise BadInput(
            "its figures run like life expectancies, which give no death rates. Take the publisher's table of qx or lx."
        )


def are_death_rates(figures: Figures) -> bool:
    """They multiply from middle age on, in whatever unit. Rates of improvement level off."""
    rates = figures.values[(np.array(figures.ages) >= 40) & (figures.values > 0)]
    return bool(len(rates) >= FEWEST_JUDGED and (np.diff(rates) >= 0).mean() > 0.9 and rates[-1] > 10 * rates[0])


def check_survivors(figures: Figures) -> None:
    """Headers in one letter case cannot tell lx from Lx, which starts a little below the radix."""
    first = figures.values[0]
    percent = 100 * first / 10 ** np.ceil(np.log10(first))
    if figures.ages[0] == 0 and len(figures.ages) >= FEWEST_JUDGED and percent > 80 and round(percent, 9) % 1:
        raise BadInput(
            f"it starts at {figures.cells[0].text}, just below a round number, as person-years (Lx) do. "
            'If they are survivors, add measure = "lx".'
        )
