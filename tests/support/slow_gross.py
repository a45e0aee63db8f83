"""Gross prices, reserves and cash flows by summing every payment, from docs/gross.md. No code is the product's.

Every payment is a multiple of one part of a price, which is a dict of the `single` premium, the `entry` payment, the
`annual` contribution, and 1 both for what is `fixed` by the benefits' amounts and for what is charged per `policy`.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, count, pairwise
from typing import NamedTuple

from support.slow_sum import amount, last_going_on, number

TABLE_OF_COSTS = {"acquisition": "entry", "collection": "contribution", "administration": "sum", "safety": "benefits"}
NEEDS = {"x": "x", "x_after_y": "x", "spouse": "x", "y": "y", "y_after_x": "y", "last_survivor": "xy"}
IN_FORCE = {"": "joint", "x": "x", "y": "y", "xy": "last_survivor"}


class Payment(NamedTuple):
    part: str
    start: Fraction  # of its period, by which a cost's dates select it
    paid: Fraction
    value: float  # for 1 of that part


def worth(payments, price):
    return math.fsum(price[payment.part] * payment.value for payment in payments)


def joined(lists):
    return [payment for payments in lists for payment in payments]


def amounts_of(leg):
    """Nothing if the leg returns what was paid."""
    given = leg["amount"]
    return [] if isinstance(given, str) else given if isinstance(given, list) else [given]


def costs_of(plan):
    """By the name of their column in the working."""
    costs = plan.get("costs", [])
    if isinstance(costs, list):
        return {f"cost_{n}": cost for n, cost in enumerate(costs, 1)}
    return {
        f"cost_{key}": {"rate": rate, "of": TABLE_OF_COSTS[key], "zillmer": key == "acquisition"}
        for key, rate in costs.items()
    }


class Payments:
    """All that a `Policy` has still to pay and to receive, valued on its anniversary with the discount factor d."""

    def __init__(self, policy, d, m, timing):
        self.policy, self.plan, self.year, self.m, self.timing = policy, policy.plan, policy.year, m, timing
        today = d(self.year)
        self.d = lambda t, closing=False: d(t, closing) / today
        self.paying, self.legs = self.plan.get("contributions", {}), self.plan["benefits"]
        self.frequency = self.paying.get("frequency", m)
        self.in_advance = self.paying.get("timing", "advance") == "advance"
        self.first_day = max(policy.span(self.paying)[0], 0)
        self.sum = max(joined(map(amounts_of, self.legs)), default=0)

        self.benefits = [self._benefit(leg) for leg in self.legs]
        self.entry = [Payment("entry", 0, 0, 1.0)] if self.year == 0 else []
        self.contributions = list(self._contributions()) if "contributions" in self.plan else []
        self.annuity = worth(self.contributions, {"annual": 1})
        self.rules = costs_of(self.plan)
        self.costs = {name: self._cost(cost, joined(self.benefits)) for name, cost in self.rules.items()}
        self.zillmer_costs = joined(self.costs[name] for name, cost in self.rules.items() if cost.get("zillmer"))

    def _factor(self, start):
        growth = (1 + number(self.paying.get("growth", 0))) ** math.floor(start - self.first_day)
        return growth * last_going_on(self.paying.get("by_year", 1), math.floor(start))

    def _contributions(self):
        leg = {key: value for key, value in self.paying.items() if key in ("on", "state", "until", "invested")}
        leg |= {"pay": "annuity", "from": {"year": self.first_day}}
        timing = self.paying.get("timing", "advance")
        for _, start, paid, value in self.policy.payments(leg, self.d, self.frequency, timing):
            yield Payment("annual", start, paid, self._factor(start) * value)

    def _foreseen(self, before):
        """The instalments from entry on whose periods start before that date, whoever lives and undiscounted."""
        end = self.policy.span(self.paying)[1]
        for k in count():
            a, b = (min(self.first_day + Fraction(n, self.frequency), end) for n in (k, k + 1))
            if a >= min(before, end):
                return
            yield Payment("annual", a, a if self.in_advance else b, self._factor(a) * float(b - a))

    def _benefit(self, leg, paid_up=False):
        if leg["amount"] == "contributions":
            return list(self._returns(leg, self.year if paid_up else math.inf))
        part = "fixed" if amounts_of(leg) else "single"
        payments = self.policy.payments(leg, self.d, self.m, self.timing)
        return [Payment(part, start, paid, amount(leg, k) * value) for k, start, paid, value in payments]

    def _returns(self, leg, stop):
        """`stop` is the anniversary from which no more is paid in."""
        instalments, accrual = list(self._foreseen(self.policy.horizon + 1)), 1 + number(leg.get("accrues", 0))
        due_by = bisect_left if self.in_advance else bisect_right
        days = [instalment.paid for instalment in instalments]
        days = days[: due_by(days, stop)]
        at_entry = [0.0, *accumulate(each.value * accrual ** -float(each.paid) for each in instalments)]

        def returned(instalments_due, paid):
            return at_entry[instalments_due] * accrual ** float(paid)

        for _, start, paid, value in self.policy.payments(leg, self.d, self.m, self.timing):
            if leg["pay"] != "on_death":
                yield Payment("annual", start, paid, returned(due_by(days, paid), paid) * value)
                continue
            first, last = max(start, self.year), min(start + Fraction(1, self.m), self.policy.span(leg)[1])
            discount = self.d(paid, leg.get("paid", "end") == "end")
            for a, b in pairwise([first, *days[bisect_right(days, first) : bisect_left(days, last)], last]):
                deaths = self.policy.deaths(leg, a, b)
                yield Payment("annual", start, paid, returned(bisect_right(days, a), paid) * deaths * discount)

    @cached_property
    def in_force(self):
        """(anniversary, value of 1 on it) for each policy year to come."""
        lives = "".join(NEEDS.get(leg.get("on", "last_survivor"), "") for leg in self.legs)
        status = {"on": IN_FORCE["".join(sorted(set(lives)))]}
        end = max(self.policy.span(leg)[0 if "at" in leg else 1] for leg in self.legs)
        years = range(self.year, math.ceil(min(end, self.policy.horizon)))
        return [(t, self.policy.holds(status, t) * self.d(t)) for t in years]

    def _cost(self, cost, benefits):
        of, (first, end) = cost.get("of"), self.policy.span(cost)
        size = cost["amount"] if "amount" in cost else number(cost["rate"])
        if of == "benefits":
            base = benefits
        elif of == "contribution":
            base = self.entry + self.contributions
        elif of == "contribution_sum":
            foreseen = self._foreseen(end) if "contributions" in self.plan else []
            base = [each._replace(paid=0) for each in [*self.entry, *foreseen]] if self.year == 0 else []
        elif of == "entry":
            base = [Payment("fixed", 0, 0, self.sum)] if self.year == 0 else []
        else:
            part, unit = ("fixed", self.sum) if of == "sum" else ("policy", 1)
            base = [Payment(part, t, t, unit * value) for t, value in self.in_force]
        return [each._replace(value=size * each.value) for each in base if first <= each.start < end]

    def outgo(self):
        return joined([*self.benefits, *self.costs.values()])

    def income(self, price):
        """A single premium is paid before the reserve of year 0 is taken."""
        return worth(self.entry + self.contributions, price) if "contributions" in self.plan else 0.0

    def paid_up_outgo(self):
        benefits = joined(
            self._benefit(leg, paid_up=True) if leg["amount"] == "contributions" else payments
            for leg, payments in zip(self.legs, self.benefits, strict=True)
        )
        borne = [cost for cost in self.rules.values() if cost.get("of") in (None, "sum", "benefits")]
        return benefits + joined(self._cost(cost, benefits) for cost in borne if not cost.get("zillmer"))

    def spread_annuity(self):
        return sum(value for t, value in self.in_force if t < self.plan["surrender"]["spread_years"])


class Tariff:
    """The prices of one cell, from its `Payments` at entry."""

    def __init__(self, at_entry):
        self.at_entry, self.plan, self.paying = at_entry, at_entry.plan, at_entry.paying
        self.net, self.gross = self._solve(joined(at_entry.benefits)), self._solve(at_entry.outgo())
        self.zillmer_costs = worth(at_entry.zillmer_costs, self.gross)
        self.zillmer = self._split(self.net["single"] + self.zillmer_costs)

    def _split(self, single, given=1):
        """With `given` = 0, all that the plan fixes is left out."""
        annuity, entry = self.at_entry.annuity, self.paying.get("entry", {})
        price = {"fixed": given, "policy": given, "single": single}
        if "contributions" not in self.plan:
            return price | {"entry": single, "annual": 0.0}
        if "annual" in self.paying:
            annual = given * self.paying["annual"]
            return price | {"entry": single - annual * annuity, "annual": annual}
        at_once = entry.get("share", 0) * single + given * entry.get("amount", 0)
        years_at_once = entry.get("instalments", 0) / self.at_entry.frequency
        annual = (single - at_once) / (annuity + years_at_once)
        return price | {"entry": at_once + years_at_once * annual, "annual": annual}

    def _solve(self, outgo):
        """The price that is worth the outgo, which is a straight line in the single premium."""
        return self._split(worth(outgo, self._split(0.0)) / (1 - worth(outgo, self._split(1.0, given=0))))

    def _prices(self, price, prefix=""):
        columns = {"single_premium": price["single"]}
        if "contributions" in self.plan:
            columns |= {"entry_payment": price["entry"], "annual_contribution": price["annual"]}
            columns["instalment"] = price["annual"] / self.at_entry.frequency
        return {prefix + name: value for name, value in columns.items()}

    def prices(self):
        columns = self._prices(self.net) | (self._prices(self.gross, "gross_") if "costs" in self.plan else {})
        if (keys := self.paying.get("collected")) is not None:
            yearly = (self.gross["annual"] + keys.get("fee", 0)) * (1 + number(keys.get("surcharge", 0)))
            columns["collected_instalment"] = yearly / keys.get("frequency", self.at_entry.frequency)
        return columns

    def working(self):
        benefits, costs = self.at_entry.benefits, self.at_entry.costs
        columns = {f"benefit_{n}": worth(payments, self.net) for n, payments in enumerate(benefits, 1)}
        columns |= {name: worth(payments, self.gross) for name, payments in costs.items()}
        if "contributions" in self.plan:
            columns["contribution_annuity"] = self.at_entry.annuity
        if costs and not all(map(amounts_of, self.plan["benefits"])):
            columns["cost_returned_loadings"] = worth(joined(benefits), self.gross) - worth(joined(benefits), self.net)
        return columns

    def reserves(self, to_come):
        benefits = worth(joined(to_come.benefits), self.net)
        gross = worth(to_come.outgo(), self.gross) - to_come.income(self.gross)
        columns = {"single_premium_reserve": benefits}
        if "contributions" in self.plan:
            columns["contribution_reserve"] = benefits - to_come.income(self.net)
        if "costs" in self.plan:
            zillmer = benefits + worth(to_come.zillmer_costs, self.gross) - to_come.income(self.zillmer)
            columns |= {"gross_reserve": gross, "zillmer_reserve": zillmer}
        return columns | (self._surrender(to_come, gross) if "surrender" in self.plan else {})

    def _surrender(self, to_come, gross):
        keys, spread = self.plan["surrender"], gross
        if "spread_years" in keys:
            unpaid = to_come.spread_annuity() and to_come.spread_annuity() / self.at_entry.spread_annuity()
            spread += self.zillmer_costs * unpaid - worth(to_come.zillmer_costs, self.gross)
        granted, rule = number(keys.get("share", 1)) * spread, keys.get("deduction", {})
        deduction = number(rule.get("rate", 0)) * (to_come.sum - gross)
        deduction = min(max(deduction, rule.get("min", 0)), rule.get("max", math.inf))
        return {
            "spread_reserve": spread,
            "surrender_value": max(granted - deduction, 0.0),
            "paid_up_amount": self._paid_up(to_come, granted),
        }

    def _paid_up(self, to_come, granted):
        only_fixed = dict.fromkeys(self.gross, 0) | {"fixed": 1}
        if not worth(joined(to_come.benefits), only_fixed):
            return 0.0
        outgo = to_come.paid_up_outgo()
        proportion = (granted - worth(outgo, self.gross | {"fixed": 0})) / worth(outgo, only_fixed)
        return max(proportion, 0.0) * amounts_of(self.plan["benefits"][0])[0]

    def cash_flows(self, undiscounted):
        """{column: {year: amount}} from the `Payments` at entry without interest."""
        columns = {
            "benefits": joined(undiscounted.benefits),
            "contributions": undiscounted.entry + undiscounted.contributions,
        } | ({"costs": joined(undiscounted.costs.values())} if "costs" in self.plan else {})
        flows = {name: defaultdict(float) for name in columns}
        for name, payments in columns.items():
            for payment in payments:
                flows[name][math.floor(payment.paid)] += worth([payment], self.gross)
        return flows
