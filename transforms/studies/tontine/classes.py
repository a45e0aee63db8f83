"""A tontine's classes: who enters each, how many are expected to survive, and for how long it pays."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from tarifwerk.config.errors import BadInput
from tarifwerk.config.studies.tontines import Tontine

from ...arrays import Floats
from ...mortality.table import Mortality
from ..entry import entry_path

CLASS = ["entry_age", "members"]  # a class of mixed ages goes by its youngest


@dataclass(frozen=True)
class Classes:
    terms: pl.DataFrame  # CLASS, its `term`, the `years` that are published, and the `last_year` with a payment
    entrants: pl.DataFrame  # CLASS, and the `entrants` of each `own_age`
    survival: pl.DataFrame  # own_age, year, and the probability of being `alive` at its end


def classes_of(section: Tontine, mortality: Mortality) -> Classes:
    alive = {}
    for age in section.entry_ages:
        lx = entry_path(mortality, age)["lx"].to_numpy()
        if len(lx) == 1:
            raise BadInput(f"nobody aged {age} lives to the first payout. Take a lower age.")
        alive[age] = lx / lx[0]

    terms, entrants = [], []
    for groups in section.classes:
        key, survivors = (min(groups), sum(groups.values())), np.zeros(max(len(alive[age]) for age in groups) + 1)
        for age, members in groups.items():
            survivors[: len(alive[age])] += members * alive[age]
            entrants.append((*key, age, members))
        term, lifetime = _term(section, survivors, key), len(survivors) - 2
        # Life annuities and refunds outlast the term.
        years = lifetime if section.annuity_share or section.refunds else min(lifetime, math.ceil(term))
        terms.append((*key, term, years, max(years + section.refunds, math.ceil(term))))
    return Classes(
        pl.DataFrame(terms, [*CLASS, "term", "years", "last_year"], orient="row"),
        pl.DataFrame(entrants, [*CLASS, "own_age", "entrants"], orient="row"),
        pl.concat(
            pl.DataFrame({"own_age": np.full(len(p), age), "year": np.arange(len(p)), "alive": p})
            for age, p in alive.items()
        ),
    )


def _term(section: Tontine, survivors: Floats, key: tuple[int, int]) -> float:
    if section.term != "one_survivor":
        return section.term if isinstance(section.term, float) else _years_to_half_a_member(survivors)
    if not (years := int(np.sum(survivors[1:] >= 1 - 1e-12))):
        raise BadInput(
            f"of {key[1]} aged {key[0]}, less than one is expected to see the first payout. "
            "Take more members, or another term."
        )
    return float(years)


def _years_to_half_a_member(survivors: Floats) -> float:
    """Under a uniform distribution of deaths. The nearest half-year; a tie goes to the later one."""
    year = int(np.argmax(survivors <= 0.5 + 1e-12))
    before, after = survivors[year - 1], survivors[year]
    exact = year - 1 + float((before - 0.5) / (before - after))
    return math.floor(2 * exact + 0.5 + 1e-9) / 2
