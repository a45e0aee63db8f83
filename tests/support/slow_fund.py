"""A member's payments, past and to come, from docs/funds.md. It shares no code with the product.

Times are exact fractions of years since entry. What has been earned follows from the dates of death, and the rest is
the slow sum seen from the valuation date.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from itertools import pairwise, takewhile

from support.slow_gross import IN_FORCE, NEEDS, Payments, Tariff, amounts_of, costs_of, joined, worth
from support.slow_sum import ALIVE, STATUS, Policy, amount, flat

NEVER, BEFORE_ENTRY = math.inf, -math.inf
COUNTED_AS = {(1, 1): "couples", (0, 1): "widows", (1, 0): "singles"}


@dataclass
class Member:
    """`ages` holds age_x and age_y at entry. `deaths` has a time for x and one for y, who may be dead BEFORE_ENTRY."""

    ages: dict
    now: Fraction
    deaths: tuple
    state: str = "active"
    size: float = 1.0  # of the benefits, against the plan's
    instalment: float | None = None
    gross_instalment: float | None = None
    single_premium: float = 0.0  # in a census

    def alive(self, t):
        return next(who for who, lives in ALIVE.items() if lives == tuple(death > t for death in self.deaths))


class Past(Policy):
    """The payments earned up to the date, made or not. The member has always been in today's state."""

    def __init__(self, plan, member):
        self.plan, self.member, self.clock = plan, member, {"year": 0} | member.ages
        self.year, self.now, self.horizon, self.moved = 0, member.now, math.ceil(member.now), []
        self.ended = set()

    def holds(self, leg, t, closing=False):
        state = (self.member.state, *ALIVE[self.member.alive(min(t, self.now))])
        return float(self._meets(state, leg.get("on", "x"), leg.get("state")))

    def deaths(self, leg, a, b):
        if "before" not in leg["on"]:
            return self.holds(leg, a) - self.holds(leg, b)
        first, second = self.member.deaths[:: 1 if leg["on"] == "x_before_y" else -1]
        in_state = leg.get("state") in (None, self.member.state)
        return in_state * (a < first <= b) * (0.5 if first == second else first < second)

    def _time_held(self, leg, a, b):
        cuts = sorted({a, b, *(death for death in self.member.deaths if a < death < b)})
        return sum((end - start) * self.holds(leg, start) for start, end in pairwise(cuts))

    def _annuity(self, leg, d, m, timing):
        start = self.span(leg)[0]
        for k, a, b in self._periods(leg, m, self.horizon):
            if a >= self.now or (timing == "arrears" and b > self.now):
                return
            t = a if timing == "advance" else b
            last = min(b, self.now) if timing == "pro_rata" else b
            if k < leg.get("guarantee_years", 0):
                earned = (last - a) * self.holds(leg, start)
            else:
                earned = self._time_held(leg, a, last) if timing == "pro_rata" else (b - a) * self.holds(leg, t)
            yield k, a, t, earned * (d(a) if timing == "advance" and "invested" not in leg else d(b, True))

    def _on_survival(self, leg, d, m, timing):
        return (payment for payment in super()._on_survival(leg, d, m, timing) if payment[2] < self.now)

    def _spouse(self, leg, d, m, timing):
        return ()


class Future(Policy):
    """The lives seen from any day, so that `year` need not be whole."""

    def __init__(self, plan, member, path, rates):
        super().__init__(plan, member.ages, path, rates, math.floor(member.now), member.state, member.alive(member.now))
        self.past, self.year = Past(plan, member), member.now
        self.steps = [step for step in self.steps if step > self.year]
        self.knots = [self.year, *(knot for knot in self.knots if knot > self.year)]
        self.before, self.after, self.moved = [{self.start: 1.0}], [{self.start: 1.0}], []
        for a, b in pairwise(self.knots):
            self.before.append(self._after_deaths(self.after[-1], a, b))
            self.after.append(self._after_moves(self.before[-1], b))
        self.states = cache(self._states)

    def left_running(self, leg):
        """1 if a death has ended the status since the annuity started."""
        start = self.span(leg)[0]
        return self.past.deaths(leg, start, self.year) if leg.get("guarantee_years") and start < self.year else 0.0

    def _annuity(self, leg, d, m, timing):
        # In a census a guarantee can end within a year of the leg. It covers the periods that start before its end.
        years = leg.get("guarantee_years", 0)
        end, payments = self.span(leg)[0] + years, super()._annuity
        certain = payments(leg | {"guarantee_years": math.ceil(years)}, d, m, timing, self.left_running(leg))
        uncertain = payments(leg | {"guarantee_years": 0}, d, m, timing)
        chosen = [*takewhile(lambda each: each[1] < end, certain), *(each for each in uncertain if each[1] >= end)]
        for k, a, t, value in chosen:
            to_run = (t - self.year) / (t - a) if timing == "pro_rata" and a < self.year else 1
            yield k, a, t, value * to_run


class Owed(Payments):
    """`Payments` from a `year` that need not be whole."""

    @cached_property
    def in_force(self):
        lives = "".join(NEEDS.get(leg.get("on", "last_survivor"), "") for leg in self.legs)
        status = {"on": IN_FORCE["".join(sorted(set(lives)))]}
        end = max(self.policy.span(leg)[0 if "at" in leg else 1] for leg in self.legs)
        years = range(math.ceil(self.year), math.ceil(min(end, self.policy.horizon)))
        return [(t, self.policy.holds(status, t) * self.d(t)) for t in years]


def mode_of(plan):
    return plan["frequency"], plan["timing"]


def sized(plan, size):
    def scaled(leg):
        amounts = [size * each for each in amounts_of(leg)]
        return leg | {"amount": amounts, "step": size * leg.get("step", 0)} if amounts else leg

    return plan | {"benefits": [scaled(leg) for leg in plan["benefits"]]}


def as_census(plan, span):
    """The plan of someone who joins at an age at which some of its dates have passed."""

    def started(leg):
        start = span(leg)[0]
        if start >= 0 or "at" in leg:
            return leg
        return leg | {"from": {"year": 0}, "guarantee_years": max(leg.get("guarantee_years", 0) + start, 0)}

    costs = [cost for cost in costs_of(plan).values() if cost.get("of") not in ("entry", "contribution_sum")]
    return plan | {"benefits": [started(leg) for leg in plan["benefits"]], "costs": costs}


class Valuation:
    """One row of a register. `tariff` is the discount factor of the price, and None for a census."""

    def __init__(self, plan, member, path, rates=None, tariff=None):
        self.member, self.now, self.plan = member, member.now, sized(plan, member.size)
        self.is_census = tariff is None
        if self.is_census:
            self.plan = as_census(self.plan, Past(plan, member).span)
            unpriced = {"fixed": 1, "policy": 1, "single": member.single_premium, "entry": 0.0, "annual": 0.0}
            net = gross = unpriced
        else:
            at_entry = Policy(self.plan, member.ages, path, rates, alive=member.alive(0))
            self.tariff = Tariff(Payments(at_entry, tariff, *mode_of(plan)))
            net, gross = self.tariff.net, self.tariff.gross
        self.future = Future(self.plan, member, path, rates)
        self.undiscounted = self._seen(flat(0))
        self.to_come = self.undiscounted[0][0]
        self.net = self._paying(net, member.instalment)
        self.gross = self._paying(gross, member.gross_instalment or member.instalment)

    def _paying(self, price, instalment):
        if instalment is None:
            return price
        annual, frequency = instalment * self.to_come.frequency / self.factor_today(), self.to_come.frequency
        at_entry = 0 if self.is_census else self.to_come.paying.get("entry", {}).get("instalments", 0)
        return price | {"annual": annual} | ({"entry": at_entry * annual / frequency} if at_entry else {})

    def factor_today(self):
        return self.to_come._factor(max(self.now, self.to_come.first_day))

    def _seen(self, d):
        """The `Payments` to come and those earned, each with the d of the day on which it is valued."""
        policies = [self.future, self.future.past] if self.now else [self.future]
        return [(Owed(policy, d, *mode_of(self.plan)), d(policy.year)) for policy in policies]

    def _payments(self, seen, of, made=False):
        """Those that `of` takes from a `Payments`. With `made`, also those whose day has come."""
        future, *past = ([each._replace(value=each.value * d) for each in of(payments)] for payments, d in seen)
        return future + [each for each in joined(past) if made or each.paid > self.now]

    def _income(self, payments):
        return payments.entry + payments.contributions if "contributions" in self.plan else []

    def _values(self, d, made=False):
        seen = self._seen(d)
        benefits = self._payments(seen, lambda each: joined(each.benefits), made)
        costs = self._payments(seen, lambda each: joined(each.costs.values()), made)
        income = self._payments(seen, self._income, made)
        return {
            "benefits": worth(benefits, self.net),
            "contributions": worth(income, self.net),
            # The loadings that a plan returns count as a cost, as in its working.
            "costs": worth(benefits + costs, self.gross) - worth(benefits, self.net),
            "gross_contributions": worth(income, self.gross),
            "gross_reserve": worth(benefits + costs, self.gross) - worth(income, self.gross),
        }

    def _from_the_date(self, d):
        return lambda t, closing=False: d(t - self.now, closing) if t >= self.now else d(1, True) ** float(t - self.now)

    def values(self, d):
        """The columns of valuation_members, with a discount factor that starts on the date."""
        return self._values(self._from_the_date(d))

    def timed_benefits(self, d):
        """The benefits' value with each payment weighted by its term: the numerator of the duration."""
        since = self._from_the_date(d)
        # `Payments` divides by the factor of its first day, so the weight must not be 0 there.
        weighted = self._values(lambda t, closing=False: float(1 + t) * since(t, closing))
        return weighted["benefits"] - float(1 + self.now) * self.values(d)["benefits"]

    def since_entry(self, d):
        """The value at entry of all that was paid and is still expected."""
        return self._values(d, made=True)

    def cash_flows(self):
        """{(column, year): amount} of valuation_closed."""
        flows = defaultdict(float)

        def add(column, payments, ends_periods=True):
            for each in payments:
                term, closing = each.paid - self.now, ends_periods and each.paid > each.start
                flows[column, max(math.ceil(term) if closing else math.floor(term) + 1, 1)] += worth([each], self.net)

        for n, leg in enumerate(self.plan["benefits"]):
            payments = self._payments(self.undiscounted, lambda each, n=n: each.benefits[n])
            add("outgo", payments, leg.get("paid") != "middle")
        add("income", self._payments(self.undiscounted, self._income))
        return flows

    def _can_fall_due(self, leg, t, lives):
        (start, end), needed = self.future.span(leg), IN_FORCE[NEEDS.get(leg.get("on", "last_survivor"), "")]
        return (start >= t if "at" in leg else end > t) and STATUS[needed](*lives, all(lives))

    def heads(self, year):
        """{column: probability} of being counted in valuation_closed, where no guarantee or state decides it."""
        t, heads = self.now + year, dict.fromkeys(COUNTED_AS.values(), 0.0)
        for (name, *lives), probability in self.future.states(t).items():
            has_a_claim = any(self._can_fall_due(leg, t, lives) for leg in self.plan["benefits"])
            if has_a_claim and name not in self.future.ended:
                heads[COUNTED_AS[tuple(lives)]] += probability
        return heads

    def amount_now(self):
        """That of the annuities in payment, or else of the first benefit still to come."""
        in_payment, to_come = [], []
        for leg in filter(amounts_of, self.plan["benefits"]):
            start, end = self.future.span(leg)
            today = amount(leg, max(math.floor(self.now - start), 0))
            to_come += [today] * self._can_fall_due(leg, self.now, self.future.start[1:])
            if leg["pay"] == "annuity" and leg["on"] in STATUS and start <= self.now < end:
                guaranteed = self.now < start + leg.get("guarantee_years", 0) and self.future.left_running(leg)
                in_payment += [today] * bool(guaranteed or self.future.holds(leg, self.now))
        return sum(in_payment or to_come[:1])
