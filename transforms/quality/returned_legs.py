"""A benefit that returns contributions, as a row of level benefits that the sum over payments can take."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate, pairwise
from math import ceil, floor
from typing import Any

from ..valuation.times import SAME_DAY

Leg = Mapping[str, Any]  # a row of `spot_legs`


def _edges(first: float, last: float, frequency: int) -> list[float]:
    return [min(first + number / frequency, last) for number in range(ceil((last - first) * frequency - SAME_DAY) + 1)]


def _instalments(paying: Leg, accrues: float) -> tuple[list[float], list[float]]:
    """Their dates, and after each their sum as of entry. The sums start with 0."""
    dates, sizes, factors = [], [], paying["factors"]
    for a, b in pairwise(_edges(paying["starts_at"], paying["ends_at"], paying["frequency"])):
        dates.append(a if paying["timing"] == "advance" else b)
        growth = (1 + paying["growth"]) ** floor(a - paying["starts_at"] + SAME_DAY)
        factor = factors[min(floor(a + SAME_DAY), len(factors) - 1)]
        sizes.append((b - a) * growth * factor / (1 + accrues) ** dates[-1])
    return dates, list(accumulate(sizes, initial=0.0))


def level_legs(leg: Leg, paying: Leg, annual: float, accrues: float, move_frequencies: Iterable[int]) -> Iterator[Leg]:
    """One for each stretch of time, or date of a move, in which the same instalments have been paid."""
    dates, sums = _instalments(paying, accrues)
    first, last = leg["starts_at"], leg["ends_at"]

    def returned(paid_by: float, due: float) -> Leg:
        return {"amounts": [annual * sums[bisect_right(dates, paid_by)] * (1 + accrues) ** due]}

    on_the_day = -SAME_DAY if paying["timing"] == "advance" else SAME_DAY
    yield {**leg, **returned(first + on_the_day, first)} if leg["pay"] == "on_survival" else {**leg, "amounts": [0.0]}
    if leg["pay"] == "on_move":
        for day in {round(day, 11) for m in move_frequencies for day in _edges(0, ceil(last), m) if first < day}:
            own = {"starts_at": max(first, day - 1), "ends_at": min(day, last), "only_at": day}
            yield {**leg, **own, **returned(day + on_the_day, day)}
    if leg["pay"] == "on_death":
        for opens, closes in pairwise(_edges(first, last, leg["frequency"])):
            due = opens + leg["paid"] * (closes - opens)
            within = dates[bisect_right(dates, opens + SAME_DAY) : bisect_left(dates, closes - SAME_DAY)]
            for a, b in pairwise([opens, *within, closes]):
                own = {"starts_at": a, "ends_at": b, "frequency": 1, "paid": (due - a) / (b - a)}
                yield {**leg, **own, **returned(a + SAME_DAY, due)}
