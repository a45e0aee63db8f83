"""Prices by summing every payment, straight from the definitions. It shares no code with the product.

A life is the list of its yearly death rates from now on; whoever outlives the list dies in the next year.
"""

import math

STATUS = {
    "x": lambda x, y, both: x,
    "y": lambda x, y, both: y,
    "joint": lambda x, y, both: both,
    "last_survivor": lambda x, y, both: x + y - both,
    "y_after_x": lambda x, y, both: y - both,
    "x_after_y": lambda x, y, both: x - both,
}


class Couple:
    """`y` may be None for one life; either may be None for a life that has ended."""

    def __init__(self, x, y=None, fractional="udd"):
        self.fractional = fractional
        self.whole_years = [self._survivors(x), self._survivors(y)]
        self.years = max(map(len, self.whole_years))

    @staticmethod
    def _survivors(rates):
        alive = [] if rates is None else [1.0]
        for q in rates or ():
            alive.append(alive[-1] * (1 - q))
        return alive

    def alive(self, life, year, part=0.0):
        start, end = ([*self.whole_years[life][year : year + 2], 0.0, 0.0])[:2]
        if self.fractional == "constant_force":
            return start * (end / start) ** part if start else 0.0
        return start * (1 - part) + end * part

    def holds(self, status, year, part=0.0):
        if part and self.fractional in ("linear_status", "woolhouse"):
            return (1 - part) * self.holds(status, year) + part * self.holds(status, year + 1)
        x, y = self.alive(0, year, part), self.alive(1, year, part)
        return STATUS[status](x, y, x * y)

    def annuity(self, status, i, m=1, timing="advance", start=0, end=None, amount=lambda k: 1, guarantee=0):
        """`amount` is by years since `start`, which may lie in the past."""
        v, terms = 1 / (1 + i), []
        for year in range(max(start, 0), max(self.years, start + guarantee) if end is None else end):
            certain = year < start + guarantee
            if self.fractional == "woolhouse" and timing != "pro_rata" and not certain:
                first, last = (self.holds(status, k) * v**k for k in (year, year + 1))
                shift = (m - 1) / (2 * m) * (first - last)
                terms.append(amount(year - start) * (first - shift if timing == "advance" else last + shift))
                continue
            for a, b in ((j / m, (j + 1) / m) for j in range(m)):
                at_a, at_b = (self.holds(status, *((max(start, 0),) if certain else (year, t))) for t in (a, b))
                paid = {"advance": at_a * v**a, "arrears": at_b * v**b, "pro_rata": (at_a + at_b) / 2 * v**b}
                terms.append(amount(year - start) * v**year * paid[timing] / m)
        return math.fsum(terms)

    def assurance(self, status, i, m=1, start=0, end=None, amount=lambda k: 1):
        terms = []
        for year in range(max(start, 0), self.years if end is None else end):
            for a, b in ((j / m, (j + 1) / m) for j in range(m)):
                if "before" in status:
                    dies, lives = (0, 1) if status == "x_before_y" else (1, 0)
                    chance = self.alive(dies, year, a) - self.alive(dies, year, b)
                    chance *= (self.alive(lives, year, a) + self.alive(lives, year, b)) / 2
                else:
                    chance = self.holds(status, year, a) - self.holds(status, year, b)
                terms.append(amount(year - start) * chance * (1 + i) ** -(year + b))
        return math.fsum(terms)

    def benefit(self, leg, clock, i, m, timing, premium=1.0):
        """A benefit as the book writes it. `clock` holds today's year, age_x and age_y."""
        start = years_to(leg.get("at") or leg.get("from") or {"year": 0}, clock)
        end = years_to(leg.get("until"), clock)
        first = premium if leg["amount"] == "single_premium" else leg["amount"]

        def amount(k):
            return (first + k * leg.get("step", 0)) * (1 + leg.get("growth", 0)) ** k

        if leg["pay"] == "on_survival":
            return first * self.holds(leg["on"], start) * (1 + i) ** -start if start >= 0 else 0.0
        if leg["pay"] == "on_death":
            return self.assurance(leg["on"], i, m, start, end, amount)
        return self.annuity(leg["on"], i, m, timing, start, end, amount, leg.get("guarantee_years", 0))

    def contributions(self, paying, clock, i, m):
        """Of 1 a year."""
        m = paying.get("frequency", m)
        end = years_to(paying.get("until"), clock)
        value = self.annuity(paying["on"], i, m, paying.get("timing", "advance"), end=end)
        return value * (1 + i) ** (-1 / m) if paying.get("invested") else value


def years_to(date, clock):
    return date and next(value - clock[key] for key, value in date.items())
