"""A member's payments, listed for every way in which the deaths can fall. It shares no code with the product."""

import math
from fractions import Fraction
from itertools import pairwise, product

from support.slow_sum import STATUS, Couple, years_to

ENOUGH_YEARS = 7


def payments(leg, clock, m, timing, x, y):
    """(time, amount, whether it opens its period) for a benefit in the book's words, if x and y die at these times."""

    def holds(time):
        return STATUS[leg["on"]](x > time, y > time, min(x, y) > time)

    def held(a, b):
        return STATUS[leg["on"]](*(min(max(death - a, 0), b - a) for death in (x, y, min(x, y))))

    start = years_to(leg.get("at") or leg.get("from") or {"year": 0}, clock)
    end = years_to(leg.get("until"), clock)
    if leg["pay"] == "on_survival":
        yield start, leg["amount"] * holds(start), True
        return
    for year, period in product(range(start, ENOUGH_YEARS if end is None else end), range(m)):
        a, b = (year * m + period) / m, (year * m + period + 1) / m
        amount = (leg["amount"] + (year - start) * leg.get("step", 0)) * (1 + leg.get("growth", 0)) ** (year - start)
        if "before" in leg["on"]:
            first, second = (x, y) if leg["on"] == "x_before_y" else (y, x)
            yield b, amount * (a < first <= b) * (0.5 if first == second else first < second), False
        elif leg["pay"] == "on_death":
            yield b, amount * (holds(a) - holds(b)), False
        else:
            share = {"advance": holds(a), "arrears": holds(b), "pro_rata": held(a, b) * m}[timing]
            share = holds(start) if year < start + leg.get("guarantee_years", 0) else share
            yield a if timing == "advance" else b, amount * share / m, timing == "advance"


def fates(rates, now, death, m, fractional):
    """(time of death, chance): the known death, or the middle of each period to come."""
    if death is not None:
        return [(float(death), 1.0)]
    life = Couple(rates, fractional=fractional)
    edges = sorted({now, *(edge for k in range(len(rates) * m + 1) if (edge := Fraction(k, m)) > now)})
    alive = {edge: life.alive(0, int(edge), float(edge % 1)) for edge in edges}
    return [(float((a + b) / 2), (alive[a] - alive[b]) / alive[now]) for a, b in pairwise(edges)]


def value(leg, clock, i, m, timing, fates_x, fates_y, since, until=math.inf):
    """The expected payments between two times, valued at the first. A period that ends at a time lies before it."""
    since, until = float(since), float(until)
    return math.fsum(
        chance_x * chance_y * amount * (1 + i) ** (since - time)
        for (x, chance_x), (y, chance_y) in product(fates_x, fates_y)
        for time, amount, opens in payments(leg, clock, m, timing, x, y)
        if amount and (since <= time < until if opens else since < time <= until)
    )
