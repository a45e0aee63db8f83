"""A marriage club, wedding by wedding. Members marry in the order in which they joined."""

import math
from collections import deque
from copy import copy
from typing import NamedTuple

import polars as pl

from tarifwerk.config.studies.levy_clubs import LevyClub

from .ledger import ClubYear

BRIDE = ("year_joined", "year_married", "paid", "docked", "gain")


class Member(NamedTuple):
    year_joined: int
    # The club's counts when she joined, which spare it a visit to every member at every wedding.
    weddings: int
    special_levies: float


class _Club:
    def __init__(self, rules: LevyClub) -> None:
        self.rules, self.year = rules, ClubYear()
        self.levy, self.benefit, self.fee = float(rules.levy), float(rules.benefit), float(rules.entry_fee)
        self.most, self.extra = rules.max_levies, float(rules.paid_up.extra) if rules.paid_up else 0.0
        self.paying = deque([Member(0, 0, 0.0)] * rules.places)
        self.paid_up: deque[tuple[Member, float]] = deque()  # each with her special levies
        self.weddings, self.special_levies, self.ever_paid_up = 0, 0.0, 0
        self.brides: list[tuple[int, int, float, float, float]] = []

    def a_year_on(self, number: int, willing: float) -> ClubYear:
        """A new entrant takes a place as soon as one is free."""
        rules, year = self.rules, ClubYear()
        self.year = year
        self._admit(number, willing)
        while year.claims < (rules.claims_per_year or 0) and (self.paying or self.paid_up):
            self._wedding(number)
            self._admit(number, willing)
        self._deaths()
        self._admit(number, willing)
        year.paying_members = len(self.paying)
        year.members = year.unlevied_claims = len(self.paying) + len(self.paid_up)
        year.open_promises = year.members * self.benefit + len(self.paid_up) * self.extra
        return year

    def deficit_to_come(self) -> float:
        closed, deficit = copy(self), 0.0
        closed.paying, closed.paid_up, closed.brides = self.paying.copy(), self.paid_up.copy(), []
        while closed.paying or closed.paid_up:
            deficit += closed.a_year_on(0, 0).deficit(self.rules)
        return deficit

    def _admit(self, number: int, willing: float) -> None:
        free = self.rules.places - len(self.paying) - (0 if self.rules.paid_up else len(self.paid_up))
        if recruits := int(min(free, willing - self.year.recruits)):
            self.paying.extend([Member(number, self.weddings, self.special_levies)] * recruits)
            self.year.recruits += recruits
            self.year.entry_fees += recruits * self.fee

    def _wedding(self, number: int) -> None:
        """The bride pays the levy of her own wedding too."""
        year = self.year
        self.weddings += 1
        year.claims += 1
        year.income += len(self.paying) * self.levy
        if self.paid_up:
            (bride, special), extra = self.paid_up.popleft(), self.extra
            year.extra_benefits += extra
            if self.paying:
                year.special_levies += extra
                self.special_levies += extra / len(self.paying)
        else:
            bride, extra = self.paying.popleft(), 0.0
            special = self._stops_paying(bride)
        levies = min(self.weddings - bride.weddings, self.most)
        paid, docked = levies * self.levy + special + self.fee, max(self.rules.min_levies - levies, 0) * self.levy
        year.docked += docked
        self.brides.append((bride.year_joined, number, paid, docked, self.benefit + extra - paid - docked))

        share = self.rules.paid_up.take_cash if self.rules.paid_up else 0
        while self.paying and self.weddings - self.paying[0].weddings >= self.most:
            member = self.paying.popleft()
            special = self._stops_paying(member)
            self.ever_paid_up += 1
            if math.floor(self.ever_paid_up * share + 1e-9) > math.floor((self.ever_paid_up - 1) * share + 1e-9):
                year.cash_options += self.benefit
            else:
                self.paid_up.append((member, special))

    def _stops_paying(self, member: Member) -> float:
        """Her last levy only makes up `max_paid`. Returns her special levies."""
        self.year.income -= max(self.weddings - member.weddings - self.most, 0) * self.levy
        return self.special_levies - member.special_levies

    def _deaths(self) -> None:
        """They fall on members at even steps along the queue."""
        if not (deaths := self.rules.deaths):
            return
        members = len(self.paid_up) + len(self.paying)
        count = min(deaths.per_year, members)
        for step in reversed(range(count)):
            place = (2 * step + 1) * members // (2 * count)
            if place < len(self.paid_up):
                levies = self.most
                del self.paid_up[place]
            else:
                levies = self.weddings - self.paying[place - len(self.paid_up)].weddings
                del self.paying[place - len(self.paid_up)]
            self.year.refunds += deaths.refund * levies * self.levy


def marriage_club(rules: LevyClub) -> tuple[list[ClubYear], pl.DataFrame]:
    """Its years, and its brides."""
    club, years = _Club(rules), []
    for number in range(1, rules.years + 1):
        years.append(club.a_year_on(number, math.inf if rules.recruits is None else rules.new_entrants_in(number)))
        years[-1].deficit_to_come = club.deficit_to_come()
    years[0].entry_fees += rules.places * club.fee
    brides = pl.DataFrame(club.brides, BRIDE, orient="row", infer_schema_length=None).with_row_index("bride", offset=1)
    return years, brides.with_columns(cumulative_gain=pl.col("gain").cum_sum())
