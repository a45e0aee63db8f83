"""Burial and marriage clubs that live on levies, year by year for given numbers of new entrants."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from tarifwerk.config.dictionary import declared
from tarifwerk.config.errors import BadInput
from tarifwerk.config.metadata import TableMetadata
from tarifwerk.config.studies.levy_clubs import LevyClub

from ..jobs import Built, Job, Partition
from ..mortality.table import Mortality
from .entry import entry_path, mortality_named

MAX_BRIDES = 1_000_000


class ClubYear(NamedTuple):
    """A year in persons and levies. Stocks are those at its end."""

    members: float
    paying_members: float
    recruits: float
    claims: float
    levies_paid: float
    levies_docked: float
    unlevied_claims: float
    open_promises: float
    # What the present members would still pay or be docked if nobody joined again.
    levies_to_pay: float
    levies_to_dock: float


def levy_club_jobs(name: str, section: LevyClub, lives: Mapping[str, Mortality]) -> list[Job]:
    metadata: TableMetadata = {"rules": section.model_dump(mode="json"), "benefit": float(section.benefit)}
    ledger = declared("levy_club", name, metadata=metadata)
    cache_key = ["levy_club", name, metadata]

    if section.event == "wedding":
        weddings, recruits = _wedding_calendar(section)
        if sum(weddings) > MAX_BRIDES:
            raise BadInput(
                f"the club has {sum(weddings):,} weddings, and the limit is {MAX_BRIDES:,}. "
                "Lower years or claims_per_year."
            )
        brides = declared("levy_club_brides", name, metadata=metadata)

        def build() -> Built:
            years, members = _marriage_club(section, weddings, recruits)
            return Built({ledger.name: _ledger(section, years), brides.name: members})

        return [Job((Partition(ledger, section.years), Partition(brides, sum(weddings))), build, cache_key)]

    assert section.mortality is not None and section.age is not None
    mortality = mortality_named(section.mortality, lives)
    ages = (section.age, section.age if section.recruit_age is None else section.recruit_age)
    rates = [entry_path(mortality, age)["qx"].to_numpy() for age in ages]
    return [
        Job(
            (Partition(ledger, section.years),),
            lambda: Built({ledger.name: _ledger(section, _burial_club(section, *rates))}),
            [*cache_key, mortality.fingerprint],
        )
    ]


def _ledger(club: LevyClub, years: list[ClubYear]) -> pl.DataFrame:
    """Benefits are paid as far as the cash reaches. The rest is owed, and comes first out of later levies."""
    levy, benefit = float(club.levy), float(club.benefit)
    balance = pl.col("balance")
    arrears, due = pl.col("arrears"), pl.col("claims") * benefit - pl.col("docked")
    to_come = levy * (pl.col("levies_to_pay") * (1 - club.costs) + pl.col("levies_to_dock"))

    def beyond_rounding(amount: pl.Expr) -> pl.Expr:
        return pl.when(amount > 1e-9 * benefit).then(amount).otherwise(0.0)

    return (
        pl.DataFrame(np.array(years, dtype=np.float64), schema=ClubYear._fields, orient="row")
        .with_row_index("year", offset=1)
        .with_columns(income=pl.col("levies_paid") * levy, docked=pl.col("levies_docked") * levy)
        .with_columns(costs=pl.col("income") * club.costs)
        .with_columns(balance=(pl.col("income") - pl.col("costs") - due).cum_sum())
        .with_columns(cash=beyond_rounding(balance), arrears=beyond_rounding(-balance))
        .with_columns(
            payments=beyond_rounding(due + arrears.shift(fill_value=0) - arrears),
            queue=pl.col("unlevied_claims") + arrears / benefit,
            promises=pl.col("open_promises") * benefit + arrears,
        )
        .with_columns(unfunded=beyond_rounding(pl.col("promises") - pl.col("cash") - to_come))
        .select(declared("levy_club").column_names)
    )


def _wedding_calendar(club: LevyClub) -> tuple[list[int], list[int]]:
    """Each year's weddings and new entrants. A new entrant takes a place as soon as one is free."""
    assert club.claims_per_year is not None
    members, weddings, recruits = club.places, [], []
    for year in range(1, club.years + 1):
        willing = club.claims_per_year if club.recruits is None else club.new_entrants_in(year)
        weddings.append(min(club.claims_per_year, members + willing))
        recruits.append(min(willing, club.places - members + weddings[-1]))
        members += recruits[-1] - weddings[-1]
    return weddings, recruits


def _marriage_club(club: LevyClub, weddings: list[int], recruits: list[int]) -> tuple[list[ClubYear], pl.DataFrame]:
    """Members marry in the order in which they joined, and each pays the levy of her own wedding too."""
    turn = np.arange(1, club.places + sum(recruits) + 1)
    year_joined = np.repeat(np.arange(club.years + 1), [club.places, *recruits])
    held_by = np.cumsum([0, *weddings])
    # She joins once her year has begun and the bride whose place she takes has left.
    weddings_before = np.maximum(held_by[(year_joined - 1).clip(0)], turn - club.places)
    paid = np.minimum(turn - weddings_before, club.max_levies)
    docked = np.maximum(club.min_levies - paid, 0)

    years, joined = [], club.places
    for first, last, new in zip(held_by[:-1], held_by[1:], recruits, strict=True):
        joined += new
        present = slice(first, joined)
        before, after = (np.clip(held - weddings_before[present], 0, paid[present]) for held in (first, last))
        years.append(
            ClubYear(
                members=joined - last,
                paying_members=np.sum(after[last - first :] < club.max_levies),
                recruits=new,
                claims=last - first,
                levies_paid=np.sum(after - before),
                levies_docked=docked[first:last].sum(),
                unlevied_claims=joined - last,
                open_promises=joined - last,
                levies_to_pay=np.sum(paid[present] - after),
                levies_to_dock=docked[last:joined].sum(),
            )
        )

    levy, benefit = float(club.levy), float(club.benefit)
    brides = pl.DataFrame(
        {
            "bride": turn,
            "year_joined": year_joined,
            "year_married": np.searchsorted(held_by, turn),
            "paid": paid * levy,
            "docked": docked * levy,
            "gain": benefit - (paid + docked) * levy,
        }
    )
    return years, brides.head(sum(weddings)).with_columns(cumulative_gain=pl.col("gain").cum_sum())


@dataclass(frozen=True)
class _Cohorts:
    """The expected members of a burial club by year of joining, the founders first."""

    members: np.ndarray
    levies: np.ndarray  # paid so far by each living member
    unlevied_deaths: float

    def a_year_on(self, club: LevyClub, qx: np.ndarray) -> tuple[Self, float, float, float]:
        """Also the claims levied, and the levies paid and docked. Those who die pay half a year's levies."""
        deaths = self.members * qx
        waiting = self.unlevied_deaths + deaths.sum()
        claims = min(waiting, club.claims_per_year or waiting)
        of_living, of_dead = (np.minimum(self.levies + part * claims, club.max_levies) for part in (1, 0.5))
        living = self.members - deaths
        paid = np.sum(living * (of_living - self.levies) + deaths * (of_dead - self.levies))
        docked = np.sum(deaths * np.maximum(club.min_levies - of_dead, 0))
        later = replace(self, members=living, levies=of_living, unlevied_deaths=waiting - claims)
        return later, claims, paid, docked


def _burial_club(club: LevyClub, founders_qx: np.ndarray, recruits_qx: np.ndarray) -> list[ClubYear]:
    """Expected deaths. New entrants fill the free places at the end of each year."""
    lifetime = max(len(founders_qx), len(recruits_qx))
    qx = np.ones((club.years + lifetime, club.years + 1))  # year, cohort
    qx[: len(founders_qx), 0] = founders_qx
    for cohort in range(1, club.years + 1):
        qx[cohort : cohort + len(recruits_qx), cohort] = recruits_qx

    cohorts, years = _Cohorts(np.array([float(club.places)]), np.zeros(1), 0.0), []
    for year in range(1, club.years + 1):
        cohorts, claims, paid, docked = cohorts.a_year_on(club, qx[year - 1, :year])
        recruits = min(club.new_entrants_in(year), max(club.places - cohorts.members.sum(), 0))
        cohorts = replace(cohorts, members=np.append(cohorts.members, recruits), levies=np.append(cohorts.levies, 0))
        closed, to_pay, to_dock = cohorts, 0.0, 0.0
        for later_qx in qx[year : year + lifetime, : year + 1]:
            closed, _, later_paid, later_docked = closed.a_year_on(club, later_qx)
            to_pay, to_dock = to_pay + later_paid, to_dock + later_docked
        years.append(
            ClubYear(
                members=cohorts.members.sum(),
                paying_members=cohorts.members[cohorts.levies < club.max_levies].sum(),
                recruits=recruits,
                claims=claims,
                levies_paid=paid,
                levies_docked=docked,
                unlevied_claims=cohorts.unlevied_deaths,
                open_promises=cohorts.members.sum() + cohorts.unlevied_deaths,
                levies_to_pay=to_pay,
                levies_to_dock=to_dock,
            )
        )
    return years
