"""A burial club on the table's expected deaths."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tarifwerk.config.studies.levy_clubs import LevyClub

from ...arrays import Floats
from .ledger import ClubYear


@dataclass(frozen=True)
class _Cohorts:
    """The expected members by year of joining, the founders first."""

    members: Floats
    levies: Floats  # paid so far by each living member, counted in the book's levy
    unlevied_deaths: float = 0.0
    unreplaced: float = 0.0  # those of them whose heirs have brought no new entrant
    undocked: float = 0.0  # for too few levies, beyond the benefits that have fallen due

    def a_year_on(self, club: LevyClub, qx: Floats, willing: int) -> tuple[Self, ClubYear]:
        """Those who die pay half a year's levies. New entrants fill the free places at the end of the year."""
        filled = self.members.sum() / club.places
        raised = 1 / filled if club.empty_places == "raise_levy" and filled else 1.0
        levy, promised = float(club.levy), float(club.benefit)
        benefit = promised * (filled if club.empty_places == "cut_benefit" else 1)

        deaths = self.members * qx
        living, waiting = self.members - deaths, self.unlevied_deaths + deaths.sum()
        claims = min(waiting, club.claims_per_year or waiting)
        recruits = min(willing, max(club.places - living.sum(), 0))
        of_living, of_dead = (np.minimum(self.levies + part * claims * raised, club.max_levies) for part in (1, 0.5))

        to_dock = self.undocked + np.sum(deaths * np.clip(levy * (club.min_levies - of_dead), 0, benefit))
        for_few_levies = min(to_dock, claims * benefit)
        unreplaced_share = (self.unreplaced + max(deaths.sum() - recruits, 0)) / waiting if waiting else 0.0
        for_no_recruit = club.loss_without_recruit * unreplaced_share * (claims * benefit - for_few_levies)

        members, levies, left = np.append(living, recruits), np.append(of_living, 0), waiting - claims
        year = ClubYear(
            members=members.sum(),
            paying_members=members[levies < club.max_levies].sum(),
            recruits=recruits,
            claims=claims,
            unlevied_claims=left,
            levy=levy * raised,
            benefit=benefit,
            income=levy * np.sum(living * (of_living - self.levies) + deaths * (of_dead - self.levies)),
            entry_fees=recruits * float(club.entry_fee),
            docked=for_few_levies + for_no_recruit + claims * (promised - benefit),
            open_promises=(members.sum() + waiting - claims) * promised,
        )
        return type(self)(members, levies, left, unreplaced_share * left, to_dock - for_few_levies), year


def burial_club(club: LevyClub, founders_qx: Floats, recruits_qx: Floats) -> list[ClubYear]:
    lifetime = max(len(founders_qx), len(recruits_qx))
    qx = np.ones((club.years + lifetime, club.years + lifetime))  # year, cohort
    qx[: len(founders_qx), 0] = founders_qx
    for cohort in range(1, club.years + 1):
        qx[cohort : cohort + len(recruits_qx), cohort] = recruits_qx

    unlimited = club.model_copy(update={"claims_per_year": None})
    cohorts, years = _Cohorts(np.array([float(club.places)]), np.zeros(1)), []
    for number in range(1, club.years + 1):
        cohorts, year = cohorts.a_year_on(club, qx[number - 1, :number], club.new_entrants_in(number))
        closed = cohorts
        for later in range(number, number + lifetime):
            closed, later_year = closed.a_year_on(club, qx[later, : later + 1], 0)
            year.deficit_to_come += later_year.deficit(club)
        # Claims that outlast the last member find no levy.
        last_claims = replace(closed, members=np.zeros(1), levies=np.zeros(1))
        year.deficit_to_come += last_claims.a_year_on(unlimited, np.ones(1), 0)[1].deficit(club)
        years.append(year)
    years[0].entry_fees += club.places * float(club.entry_fee)
    return years
