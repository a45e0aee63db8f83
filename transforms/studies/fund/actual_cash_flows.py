"""What a leg pays when the deaths are known: no probabilities, only dates and interest."""

import numpy as np

from ...arrays import Floats
from .policies import Leg, Policies, edge_at_or_after


def lifespan(status: str, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """When a status begins and when it fails, from the times of the two deaths."""
    if status in ("y_after_x", "x_after_y"):
        return np.minimum(x, y), y if status == "y_after_x" else x
    if status in ("x", "y"):
        return np.zeros(()), x if status == "x" else y
    return np.zeros(()), np.maximum(x, y) if status == "last_survivor" else np.minimum(x, y)


def share_of_claim(status: str, x: Floats, y: Floats) -> Floats:
    """Of two who die on one day, each is first by half."""
    if status not in ("x_before_y", "y_before_x"):
        return np.ones(())
    first, second = (x, y) if status == "x_before_y" else (y, x)
    return np.asarray((first < second) + (first == second) / 2)


class ActualCashFlows:
    """A leg's payments are a run of periods, so their value is a difference of two running sums.

    The deaths may have a row for each run of a simulation. `until` is the latest time that will be asked for.
    """

    def __init__(self, policies: Policies, leg: Leg, x: Floats, y: Floats, until: float) -> None:
        terms, m, interest = leg.terms, leg.frequency, policies.basis.interest
        self._leg = leg
        start, guarantee, end = policies.dates(leg)
        self._first, self._end = start * m, end * m
        periods = np.arange((int(until) + 2) * m)
        discount = (1 + interest) ** -((periods + (not leg.falls_due_at_start)) / m)
        self._sums = np.append(0.0, np.cumsum(leg.payment(periods // m, interest) * discount))

        begins, fails = (np.minimum(time, until + 1) * m for time in lifespan(terms.status, x, y))
        self._weight = policies.sizes(leg) * (1 + interest) ** -start.astype(float) * share_of_claim(terms.status, x, y)
        if terms.pay == "on_death":
            fails = edge_at_or_after(fails)
            begins = fails - 1
        elif terms.pay == "on_survival" or leg.timing != "pro_rata":
            begins, fails = (edge_at_or_after(time) - (not leg.falls_due_at_start) for time in (begins, fails))
        if terms.guarantee_years:
            has_started = edge_at_or_after(lifespan(terms.status, x, y)[1]) > start
            fails = np.where(has_started, np.maximum(fails, guarantee * m), fails)
        self._from, self._to = self._sum_to(begins), self._sum_to(fails)

    def _sum_to(self, periods: Floats) -> Floats:
        """The part of a period that a pro-rata annuity has earned counts in proportion."""
        periods = np.minimum(periods, self._end) - self._first
        return np.asarray(np.interp(periods, np.arange(len(self._sums)), self._sums))

    def before(self, time: Floats) -> Floats:
        """The value at entry of all that is paid before a time."""
        due = self._sum_to(self._leg.periods_paid(time))
        return np.asarray((np.clip(due, self._from, self._to) - self._from) * self._weight)
