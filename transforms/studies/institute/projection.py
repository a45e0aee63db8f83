"""Runs an institute year by year. The expected path and a simulation differ only in who dies."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from .basis import Flags, InstituteBasis, ratio
from .overflow import ROUNDING, settle

# Members and their death rates -> how many die.
Deaths = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class Year:
    number: int
    elapsed: np.ndarray  # years from each society's start to the start of this one; negative before it
    # By group.
    members: Floats
    waiting: Floats
    deposits: Floats  # with the entry fees, at the start of the year
    later_payments: Floats  # this and the rest at its end
    annuities: Floats
    bought_annuities: Floats
    refunds: Floats
    purchases: Floats  # at the start of the year
    # By class.
    capital: Floats
    annuity: Floats  # NaN where nobody draws
    is_at_cap: np.ndarray
    bonus: Floats
    overflow: Floats
    # By run: the columns of the ledger.
    ledger: dict[str, Floats]


def _total(amounts: Floats) -> Floats:
    total: Floats = amounts.sum(axis=(0, 1))
    return total


class InstituteProjection:
    """Each account is moved by entries of its own, so that their agreement in the ledger is a real check."""

    def __init__(self, basis: InstituteBasis, runs: int, deaths: Deaths) -> None:
        self.basis, self.rules, self.deaths = basis, basis.rules, deaths
        self.cap = basis.rules.cap or np.inf
        self.not_withheld = 1 - basis.rules.withheld.deposits  # of every payment on a deposit
        shape = (len(basis.entrants), basis.rules.societies, runs)
        self.members = np.zeros(shape)
        # A member waits with a partial deposit, draws from the class, or has left it under the reform.
        self.waits = np.zeros(shape, dtype=bool)
        self.draws = np.zeros(shape, dtype=bool)
        # For each member of a group.
        self.balance = np.zeros(shape)
        self.refundable = np.zeros(shape)
        self.bought_annuity = np.zeros(shape)

        self.capital = np.zeros((len(basis.class_numbers), *shape[1:]))
        self.reserve = np.zeros(runs)
        self.unclaimed = np.zeros(runs)

    def __iter__(self) -> Iterator[Year]:
        return map(self._year, range(1, self.basis.years + 1))

    def _year(self, number: int) -> Year:
        basis, rules = self.basis, self.rules
        elapsed = (number - 1 - np.arange(rules.societies))[None, :, None]
        deposits, fees = self._admit(number - 1)
        members, waiting = self.members, self.members * self.waits
        opening_capital = self.capital
        purchases = self._buy_life_annuities(elapsed)

        drawing = members * self.draws
        capital_a_head = ratio(self.capital, basis.by_class(drawing))
        has_started = elapsed >= rules.deferment
        class_annuity = np.minimum(capital_a_head / basis.years_purchase, self.cap) * has_started
        annuity = class_annuity[basis.class_of] * self.draws
        annuities = members * annuity
        interest, costs = self._earn_interest(number, _total(annuities), has_started)
        mean_annuity = ratio(
            basis.by_class(annuities + members * self.bought_annuity),
            basis.by_class(members * (~self.waits & (has_started | ~self.draws))),
            otherwise=np.nan,
        )

        dead = self.deaths(members, basis.qx[:, elapsed[0].clip(0)])
        self.members = members - dead
        refunds = self._inherit(dead, annuity, self.draws & has_started, capital_a_head)
        later_payments = self._complete_deposits(elapsed)
        living = basis.by_class(self.members * (self.waits | self.draws))
        need = living * np.where(living > 0, self.cap * basis.years_purchase, 0)
        bonus = self._share_surplus(need)
        before = self.capital
        self.capital, unclaimed, withheld_overflow = settle(before, need, rules.overflow, rules.withheld.overflow)
        self.unclaimed = self.unclaimed + unclaimed
        charity = self._wind_up(number)

        return Year(
            number=number,
            elapsed=elapsed,
            members=members,
            waiting=waiting,
            deposits=deposits + fees,
            later_payments=later_payments,
            annuities=annuities,
            bought_annuities=self.members * self.bought_annuity,
            refunds=refunds,
            purchases=purchases,
            capital=opening_capital,
            annuity=mean_annuity,
            is_at_cap=class_annuity >= self.cap * (1 - 10 * ROUNDING),
            bonus=bonus,
            overflow=self.capital - before,
            ledger={
                "members": _total(members),
                "paid_in": _total(deposits + fees + later_payments),
                "interest_earned": interest,
                "annuities": _total(annuities),
                "refunds": _total(refunds),
                "purchases": _total(purchases),
                "costs": costs,
                "withheld": rules.withheld.deposits * _total(deposits + later_payments) + withheld_overflow,
                "bonus": _total(bonus),
                "charity": charity,
                "class_capital": _total(self.capital),
                "partial_deposits": _total(self.members * self.balance),
                "reserve": self.reserve,
                "unclaimed": self.unclaimed,
            },
        )

    def _admit(self, society: int) -> tuple[Floats, Floats]:
        """The entrants' deposits, and their fees, which go to the reserve."""
        basis = self.basis
        is_new = (np.arange(self.rules.societies) == society)[None, :, None]
        entrants = np.broadcast_to(basis.entrants * is_new, self.members.shape)
        if is_new.any():
            self.members = self.members + entrants
            self.waits |= is_new
            self.balance = self.balance + basis.first_deposit * self.not_withheld * is_new
            self.refundable = self.refundable + basis.first_deposit * is_new
            self._credit_full_deposits()
        deposits, fees = entrants * basis.first_deposit, entrants * self.rules.entry_fee
        self.reserve = self.reserve + _total(fees)
        return deposits, fees

    def _credit_full_deposits(self) -> None:
        """A deposit that is full joins its class with the class's credit, and with what it has beyond."""
        full = self.rules.deposit * self.not_withheld
        is_full = self.waits & (self.balance >= full * (1 - ROUNDING))
        joining = self.members * is_full
        to_reserve = full - self.basis.credit
        self.capital = self.capital + self.basis.by_class(joining * (self.balance - to_reserve))
        self.reserve = self.reserve + _total(joining * to_reserve)
        self.balance = self.balance * ~is_full
        self.waits &= ~is_full
        self.draws |= is_full

    def _buy_life_annuities(self, elapsed: np.ndarray) -> Floats:
        basis, reform = self.basis, self.rules.reform
        if reform is None:
            return np.zeros(self.members.shape)
        buys = (self.waits | self.draws) & (basis.entry_age + elapsed >= reform.age)
        drawing = basis.by_class(self.members * self.draws)
        price = buys * np.where(self.draws, ratio(self.capital, drawing)[basis.class_of], self.balance)
        self.bought_annuity = self.bought_annuity + price / basis.annuity_price
        self.balance, self.refundable = self.balance * ~buys, self.refundable * ~buys
        self.waits &= ~buys
        self.draws &= ~buys
        self.capital = self.capital * ratio(basis.by_class(self.members * self.draws), drawing, otherwise=1)
        purchases: Floats = self.members * price
        return purchases

    def _earn_interest(self, number: int, annuities: Floats, has_started: Flags) -> tuple[Floats, Floats]:
        """The reserve takes all interest, and bears annuities, costs and the partial deposits' interest."""
        rates, partial_deposits = self.basis.interest, (self.members * self.balance).sum(axis=0)
        newest_rate = rates.take(number - 1, mode="clip")
        of_societies = _total(rates * (self.capital.sum(axis=0) + partial_deposits))
        interest = np.where(_total(self.members) > 0, of_societies + newest_rate * (self.reserve + self.unclaimed), 0.0)
        costs = self.rules.costs * np.maximum(interest, 0)
        credited = has_started / self.basis.years_purchase
        self.reserve = self.reserve + interest - costs - annuities - _total(partial_deposits * credited)
        self.balance = self.balance * (1 + credited)
        return interest, costs

    def _inherit(self, dead: Floats, annuity: Floats, is_paid: Flags, capital_a_head: Floats) -> Floats:
        """Refunds the heirs, and shares what the dead leave among the living, in proportion to capital."""
        basis, rule = self.basis, self.rules.refund
        drawn = basis.first_annuity * is_paid if rule == "less_first_annuities" else annuity
        self.refundable = np.maximum(self.refundable - drawn, 0)
        refund = self.refundable * (rule != "none")
        share_of_capital = capital_a_head[basis.class_of] * self.draws
        own = share_of_capital + self.balance
        self.reserve = self.reserve - _total(dead * np.maximum(refund - own, 0))

        # Capital of a class in which nobody draws yet passes to its partial deposits.
        left = basis.by_class(dead * np.maximum(own - refund, 0)) + self.capital * (capital_a_head == 0)
        held = basis.by_class(self.members * own)
        growth = 1 + ratio(left, held)
        self.balance = self.balance * growth[basis.class_of]
        self.capital = np.where(held > 0, basis.by_class(self.members * share_of_capital) * growth, left)
        refunds: Floats = dead * refund
        return refunds

    def _complete_deposits(self, elapsed: np.ndarray) -> Floats:
        if not self.waits.any():
            return np.zeros(self.members.shape)
        offered = self.basis.yearly_payment + self.basis.top_up * (elapsed + 1 == self.basis.top_up_year)
        payment = self.waits * np.clip(self.rules.deposit - self.balance / self.not_withheld, 0, offered)
        self.balance, self.refundable = self.balance + payment * self.not_withheld, self.refundable + payment
        self._credit_full_deposits()
        payments: Floats = self.members * payment
        return payments

    def _share_surplus(self, need: Floats) -> Floats:
        """The bonus goes from the reserve to the classes below the cap, in proportion to their capital."""
        if not (rules := self.rules.bonus):
            return np.zeros(self.capital.shape)
        surplus = np.maximum(self.reserve - rules.keep * _total(self.capital), 0)
        weight = self.capital * (self.capital < need * (1 - ROUNDING))
        bonus: Floats = rules.share * surplus * ratio(weight, _total(weight))
        self.capital, self.reserve = self.capital + bonus, self.reserve - _total(bonus)
        return bonus

    def _wind_up(self, number: int) -> Floats:
        """After the last death, charity gets what is left. A debt stays in the reserve."""
        has_ended = (_total(self.members) == 0) & (number >= self.rules.societies)
        left = self.reserve + self.unclaimed
        self.reserve = np.where(has_ended, np.minimum(left, 0), self.reserve)
        self.unclaimed = np.where(has_ended, 0.0, self.unclaimed)
        return np.where(has_ended, np.maximum(left, 0), 0.0)
