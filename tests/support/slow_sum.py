"""Prices by summing every payment, straight from the definitions. It shares no code with the product.

Dates are exact fractions of years since entry. Plans, legs, curves and rates are dicts in the book's words.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import pairwise

STATUS = {
    "x": lambda x, y, both: x,
    "y": lambda x, y, both: y,
    "joint": lambda x, y, both: both,
    "last_survivor": lambda x, y, both: x + y - both,
    "y_after_x": lambda x, y, both: y - both,
    "x_after_y": lambda x, y, both: x - both,
}
ALIVE = {"both": (1, 1), "x": (1, 0), "y": (0, 1), "none": (0, 0)}


def number(given):
    return float(given[:-1]) / {"%": 100, "‰": 1000}[given[-1]] if isinstance(given, str) else given


def last_going_on(values, k):
    return values[min(k, len(values) - 1)] if isinstance(values, list) else values


def years_to(date, clock):
    """`clock` holds today's year, age_x and age_y."""
    months = Fraction(date["months"], 12) if date and "months" in date else 0
    return date and next(value + months - clock[key] for key, value in date.items() if key != "months")


def amount(leg, year, premium=1.0):
    first = premium if leg["amount"] == "single_premium" else last_going_on(leg["amount"], year)
    return (first + year * leg.get("step", 0)) * (1 + number(leg.get("growth", 0))) ** year


def flat(interest):
    return curve({"segments": [interest]})


def curve(section, curves=None, shift=0.0):
    """The discount factor d(t). A payment that is `closing` a period on an anniversary belongs to the year before."""
    shift += number(section.get("shift", 0))
    if "of" in section:
        return curve(curves[section["of"]], curves, shift)
    given = section.get("spot") or section.get("forward") or section["segments"]
    if isinstance(given, dict):
        given = {int(year): rate for year, rate in given.items()}
        given = [given[max(first for first in given if first <= year)] for year in range(max(given) + 1)]
    factors = [1 + number(rate) + shift for rate in given]
    if "spot" in section:
        factors = [b / a for a, b in pairwise([1, *(factor**term for term, factor in enumerate(factors, 1))])]

    def discount(t, closing=False):
        year = max(math.ceil(t) - 1, 0) if closing else math.floor(t)
        if "segments" in section:
            return last_going_on(factors, year) ** -float(t)
        whole_years = math.prod(last_going_on(factors, k) for k in range(year))
        return last_going_on(factors, year) ** (year - float(t)) / whole_years

    return discount


class Life:
    """`rates` are the yearly death rates from the last birthday before entry. Beyond them the rate is 1."""

    def __init__(self, rates, age, fractional):
        self.rates, self.past_birthday, self.geometric = rates, age % 1, fractional == "constant_force"

    def survives(self, a, b):
        a, b, probability = a + self.past_birthday, b + self.past_birthday, 1.0
        for year in range(math.floor(a), math.ceil(b)):
            q = self.rates[year] if year < len(self.rates) else 1.0
            start, end = max(float(a) - year, 0.0), min(float(b) - year, 1.0)
            probability *= (1 - q) ** (end - start) if self.geometric else (1 - end * q) / (1 - start * q)
        return probability


class Policy:
    """The lives of a plan, seen from an anniversary. A state is (x's state, whether x is alive, whether y is).

    `ages` holds age_x and age_y at entry, `path(mortality, entry_age)` gives a table's rates from that age on, and
    `rates` holds the book's [rates] sections. Values are as of the anniversary `year`.
    """

    def __init__(self, plan, ages, path, rates=None, year=0, state="active", alive="both"):
        self.plan, self.clock, self.path, self.rates, self.year = plan, {"year": 0} | ages, path, rates, year
        self.linear = plan["fractional"] in ("linear_status", "woolhouse")
        states = {"active": {}} | plan.get("states", {})
        self.ended = {name for name, keys in states.items() if keys.get("ends")}
        self.x = {
            name: self._life(keys if "mortality" in keys else plan["x"], ages["age_x"]) for name, keys in states.items()
        }
        self.y = self._life(plan["y"], ages["age_y"]) if "y" in plan else Life([], 0, "udd")
        self.horizon = max(year, *(len(life.rates) for life in [*self.x.values(), self.y])) + 1
        self.moves = [(move, 1 if self.linear else move.get("times_a_year", 12)) for move in plan.get("moves", [])]
        self.steps = sorted({Fraction(k, n) for _, n in self.moves for k in range(year * n + 1, self.horizon * n + 1)})
        yearly = {k + -age % 1 for age in self.clock.values() for k in range(year, self.horizon)}
        self.knots = sorted({*yearly, *self.steps, self.horizon})
        x, y = ALIVE[alive]
        self.start = (state, x, y if "y" in plan else 0)
        self.before, self.after, self.moved = [{self.start: 1.0}], [{self.start: 1.0}], []
        for a, b in pairwise(self.knots):
            self.before.append(self._after_deaths(self.after[-1], a, b))
            self.after.append(self._after_moves(self.before[-1], b))
        self.states = cache(self._states)

    def _life(self, keys, age):
        entry = math.floor(age)
        rates = self.path(keys["mortality"], entry)
        if then := keys.get("then"):
            years = max(then["age"] - entry, 0)
            rates = [*rates, *[1.0] * years][:years] + self.path(then["mortality"], entry + years)
        return Life(rates, age, self.plan["fractional"])

    def _rate(self, name, life, t):
        section = self.rates[name]
        if "frame" in section:
            by_age = dict(zip(section["frame"]["age"], section["frame"]["rate"], strict=True))
            return by_age.get(math.floor(self.clock[f"age_{life}"] + t), 0.0)
        return number(last_going_on(section.get("by_year", section.get("rate")), math.floor(t)))

    def span(self, leg):
        start = years_to(leg.get("at") or leg.get("from") or {"year": 0}, self.clock)
        return start, years_to(leg["until"], self.clock) if "until" in leg else math.inf

    def _meets(self, state, status=None, name=None):
        now, x, y = state
        return now not in self.ended and name in (None, now) and (not status or STATUS[status](x, y, x * y))

    def _after_deaths(self, states, a, b):
        later, y_lives = defaultdict(float), self.y.survives(a, b)
        x_lives = {name: life.survives(a, b) for name, life in self.x.items()}
        for (name, x, y), probability in states.items():
            px, py = (x, y) if name in self.ended else (x * x_lives[name], y * y_lives)
            for (x_now, y_now), share in zip(
                ALIVE.values(), (px * py, px * (1 - py), (1 - px) * py, (1 - px) * (1 - py)), strict=True
            ):
                if share:
                    later[name, x_now, y_now] += probability * share
        return later

    def _after_moves(self, states, t):
        staying, arrived = dict(states), defaultdict(float)
        for move, times in self.moves:
            (start, end), life, a = self.span(move), move.get("life", "x"), t - Fraction(1, times)
            if t * times % 1 or a < start or t > end:
                continue
            share = 1 - (1 - self._rate(move["rate"], life, a)) ** (1 / times)
            leaves = move.get("leaves", "active" if life == "x" else None)
            for state, probability in staying.items():
                if self._meets(state, life, leaves) and self._meets(state, move.get("while")):
                    staying[state] = probability * (1 - share)
                    arrived[move["to"], *state[1:]] += probability * share
                    self.moved.append((a, t, state, move["to"], probability * share))
        return staying | {state: staying.get(state, 0.0) + probability for state, probability in arrived.items()}

    def _states(self, t, closing=False, own_survival=False):
        """The probability of each state at t: after that day's moves, or before them if `closing`."""
        k = bisect_right(self.knots, t) - 1
        if t == self.knots[k] and closing:
            return self.before[k]
        if t == self.knots[k] or t > self.horizon:
            return self.after[k]
        if own_survival or not self.linear:
            return self._after_deaths(self.after[k], self.knots[k], t)
        first, last = self.after[k], self.before[k + 1]
        part = float((t - self.knots[k]) / (self.knots[k + 1] - self.knots[k]))
        return {state: (1 - part) * first.get(state, 0.0) + part * last.get(state, 0.0) for state in first | last}

    def holds(self, leg, t, closing=False):
        status, name = leg.get("on", "x"), leg.get("state")
        return sum(p for state, p in self.states(t, closing).items() if self._meets(state, status, name))

    def deaths(self, leg, a, b):
        """The probability that the leg's status fails by a death after a and up to b."""
        pieces = pairwise([a, *self.steps[bisect_right(self.steps, a) : bisect_left(self.steps, b)], b])
        if "before" not in leg.get("on", "x"):
            return sum(self.holds(leg, start) - self.holds(leg, end, True) for start, end in pieces)
        total = 0.0
        for start, end in pieces:
            for state, probability in self.states(start, False, True).items():
                if self._meets(state, "joint", leg.get("state")):
                    px, py = self.x[state[0]].survives(start, end), self.y.survives(start, end)
                    dies, lives = (px, py) if leg["on"] == "x_before_y" else (py, px)
                    total += probability * (1 - dies) * (1 + lives) / 2
        return total

    def _periods(self, leg, m, horizon):
        """(leg year, start, end) of each period that is not over, in the leg years that start before `horizon`."""
        start, end = self.span(leg)
        for k in range(max(math.floor((self.year - start) * m), 0), math.ceil(horizon - start) * m):
            a, b = start + Fraction(k, m), min(start + Fraction(k + 1, m), end)
            if max(a, self.year) >= end:
                return
            yield k // m, a, b

    # Each of the next five yields, for every payment, (leg year, start of its period, the day on which it is paid,
    # its value at entry if the leg's amount is 1).

    def _annuity(self, leg, d, m, timing, failed=0.0):
        (start, end), guarantee = self.span(leg), leg.get("guarantee_years", 0)
        for k, a, b in self._periods(leg, m, max(self.horizon, start + guarantee)):
            now, t = max(a, self.year), a if timing == "advance" else b
            if k < guarantee:
                at_a, failed = self.holds(leg, now) + failed, failed + self.deaths(leg, now, b)
                at_b = self.holds(leg, b, True) + failed
            elif self.plan["fractional"] == "woolhouse" and timing != "pro_rata":
                first, last = max(start + k, self.year), min(start + k + 1, end)
                late, part = Fraction("invested" in leg, m), float((t - first) / (last - first))
                opening = (1 - part) * self.holds(leg, first) * d(first + late, late > 0)
                closing = part * self.holds(leg, last, True) * d(last + late, True)
                yield k, a, t, (t >= first) * (b - a) * (opening + closing)
                continue
            else:
                at_a, at_b = self.holds(leg, now), self.holds(leg, b, True)
            if timing != "advance":
                yield k, a, t, (b - a) * (at_b if timing == "arrears" else (at_a + at_b) / 2) * d(b, True)
            elif a >= self.year:
                yield k, a, t, (b - a) * at_a * (d(b, True) if "invested" in leg else d(a))

    def _spouse(self, leg, d, m, timing):
        keys, widows, end = self.plan["spouse"], 0.0, self.span(leg)[1]
        spouse, married = self._life(keys, self.clock["age_x"] + keys["age_difference"]), keys["married"]
        for_life = {key: value for key, value in leg.items() if key != "until"}
        for k, a, b in self._periods(for_life, m, len(spouse.rates)):
            left = widows * spouse.survives(a, b)
            paid = {"advance": widows * d(a), "arrears": left * d(b, True)}
            yield k, a, a if timing == "advance" else b, paid.get(timing, (widows + left) / 2 * d(b, True)) / m
            widows = left
            if max(a, self.year) < end and spouse.survives(0, b):
                share = self._rate(married, "x", a) if married in (self.rates or {}) else number(married)
                widows += share * self.deaths(leg | {"on": "x"}, max(a, self.year), min(b, end))

    def _on_death(self, leg, d, m, timing):
        paid = leg.get("paid", "end")
        for k, a, b in self._periods(leg, m, self.horizon):
            t = {"start": a, "middle": Fraction(a + b, 2), "end": b}[paid]
            yield k, a, t, self.deaths(leg, max(a, self.year), b) * d(t, paid == "end")

    def _on_survival(self, leg, d, m, timing):
        if (t := self.span(leg)[0]) >= self.year:
            yield 0, t, t, self.holds(leg, t) * d(t)

    def _on_move(self, leg, d, m, timing):
        start, end = self.span(leg)
        for a, b, state, to, probability in self.moved:
            if to == leg["to"] and start <= a and b <= end and self._meets(state, leg.get("on"), leg.get("state")):
                yield math.floor(a - start), a, b, probability * d(b, True)

    def payments(self, leg, d, m, timing):
        return (self._spouse if leg.get("on") == "spouse" else getattr(self, f"_{leg['pay']}"))(leg, d, m, timing)

    def _value(self, leg, d, payments, premium=1.0):
        return math.fsum(amount(leg, k, premium) * value for k, _, _, value in payments) / d(self.year)

    def benefit(self, leg, d, m, timing, premium=1.0):
        return self._value(leg, d, self.payments(leg, d, m, timing), premium)

    def run_off(self, leg, d, m, timing):
        """The guaranteed payments still to come, if the annuity had started and a death has ended its status."""
        if not leg.get("guarantee_years") or self.span(leg)[0] >= self.year or self._meets(self.start, leg["on"]):
            return 0.0
        return self._value(leg, d, self._annuity(leg, d, m, timing, failed=1.0))


class Couple:
    """One or two lives, each the list of its yearly death rates from now on, with no moves and a flat rate."""

    def __init__(self, x, y=None, fractional="udd"):
        plan = {"x": {"mortality": x}, "fractional": fractional} | ({} if y is None else {"y": {"mortality": y}})
        self.policy = Policy(plan, {"age_x": 0, "age_y": 0}, lambda rates, age: rates)

    def alive(self, life, year, part=0.0):
        return (self.policy.x["active"], self.policy.y)[life].survives(0, year + part)

    def holds(self, status, year):
        return self.policy.holds({"on": status}, year)

    def annuity(self, status, i, m=1, timing="advance"):
        return self.policy.benefit({"pay": "annuity", "on": status, "amount": 1}, flat(i), m, timing)

    def assurance(self, status, i, m=1):
        return self.policy.benefit({"pay": "on_death", "on": status, "amount": 1}, flat(i), m, "advance")

    def benefit(self, leg, clock, i, m, timing):
        leg = {"from": {"year": 0}} | leg
        dates = {key: {"year": years_to(leg[key], clock)} for key in ("from", "until", "at") if key in leg}
        return self.policy.benefit(leg | dates, flat(i), m, timing)
