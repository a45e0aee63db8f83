"""A member's instalments as they add up, whoever lives: for benefits that return them, and costs on their sum."""

import numpy as np

from ..arrays import Floats, Whole
from .payments import Span
from .times import SAME_DAY, Alike, ceil, floor


class Instalments:
    """Of 1 a year, in one frequency. Dates are in years since entry, with a row for each model point or one for all."""

    def __init__(self, span: Span, frequency: int, in_advance: bool, accrues: float = 0.0) -> None:
        self.span, self.frequency, self.in_advance, self.accrues = span, frequency, in_advance, accrues
        dates = np.broadcast_arrays(span.start, span.end, span.since, *span.counted)
        self.alike = Alike.of(*dates)
        self._start, self._end, self._since, *self._counted = map(self.alike.first, dates)
        self._count = np.maximum(ceil((self._end - self._start) * frequency), 0)

    def paid_by(self, dates: Floats, with_advance: bool = False) -> Floats:
        """Their sum on some dates, discounted to entry at `accrues`. One in arrears on such a date is in it."""
        start, end, count = map(self.alike.spread, (self._start, self._end, self._count))
        periods = (dates - start) * self.frequency
        if self.in_advance:
            numbers = floor(periods) + 1 if with_advance else ceil(periods)
        else:
            numbers = np.where(dates > end - SAME_DAY, count, floor(periods))
        return self._sum_of_first(np.clip(numbers, 0, count))

    def total(self) -> Floats:
        last = np.minimum(ceil((self._counted[1] - self._start) * self.frequency).clip(0), self._count)
        return self._sum_of_first(self.alike.spread(last))[:, 0]

    def dates_between(self, points: Whole, first: Floats, last: Floats) -> Floats:
        """For some model points: all on which one falls due. The others in a row equal `first` or `last`."""
        start, end, count = (column[self.alike.group[points]] for column in (self._start, self._end, self._count))
        number = ceil((first - start) * self.frequency).clip(0)
        # One that `until` cuts short falls due before its period would end.
        width = (np.minimum(ceil((last - start) * self.frequency), count) + 1 - number).max()
        numbers = number + np.arange(max(width, 0))
        is_due = numbers < count if self.in_advance else (numbers > 0) & (numbers <= count)
        return np.where(is_due, np.clip(np.minimum(start + numbers / self.frequency, end), first, last), last)

    def _sum_of_first(self, numbers: Whole) -> Floats:
        edges = np.minimum(self._start + np.arange(numbers.max() + 1) / self.frequency, self._end)
        starts, due = edges[:, :-1], edges[:, :-1] if self.in_advance else edges[:, 1:]
        amounts = self.span.amount_in(floor(starts - self._since).clip(0)) * np.diff(edges)
        amounts *= starts > self._counted[0] - SAME_DAY
        sums = np.pad(np.cumsum(amounts * (1 + self.accrues) ** -due, axis=1), ((0, 0), (1, 0)))
        return np.asarray(sums[self.alike.spread(np.arange(len(sums)))[:, None], numbers])
