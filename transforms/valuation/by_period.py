"""The sum over periods as it stands: the present values of expected cash flows.

On a curve, with months or with moves, no two model points have the same future. The cash flows do not depend on
interest, so all rates share them.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ..arrays import Floats, Whole
from .cash_flows import CashFlowModel, CashFlows, Key
from .payments import Span
from .times import year_of

MOST_FACTORS = 4_000_000  # in one query


class PeriodValuer(CashFlowModel[pl.Series]):
    def at_entry(self) -> pl.Series:
        return self.for_each_mode((self.duration == 0).astype(float))

    def guaranteed_annuity(self, status: str, span: Span) -> pl.Series:
        # Its lives are followed to its end, so the many reserves whose year it does not touch are left out.
        dates = (span.start, span.end, span.since, *span.counted)
        start, end, since, first, last = (np.broadcast_to(date, self.duration.shape) for date in dates)
        touched = (start < self.duration + span.years_ahead) & (end > self.duration)
        if touched.all():
            return super().guaranteed_annuity(status, span)
        values = np.zeros((len(self.grid_axes), len(touched)))
        if touched.any():
            some = type(self)(self.lives, self.grid_axes, self.model_points.filter(touched))
            own = replace(span, start=start[touched], end=end[touched], since=since[touched])
            own = replace(own, counted=(first[touched], last[touched]))
            values[:, touched] = some.guaranteed_annuity(status, own).to_numpy().reshape(len(values), -1)
        return pl.Series(values.ravel())

    def _summed(self, modes: Sequence[Key], flows: Callable[[Key], Iterable[CashFlows]]) -> pl.Series:
        nothing = np.zeros((self.grid_axes.rate_count, len(self.duration)))
        values = {mode: sum(map(self._present_value, flows(mode)), nothing) for mode in dict.fromkeys(modes)}
        return self._in_order([values[mode] for mode in modes])

    def _present_value(self, flows: CashFlows) -> Floats:
        """By rate and model point."""
        alike, rates, due = flows.dates.alike, self.grid_axes.rate_count, np.flatnonzero(flows.amounts.any(axis=0))
        if not len(due):
            return np.zeros((rates, len(self.duration)))
        paying, columns = slice(due[0], due[-1] + 1), flows.probabilities.shape[1]
        margins = flows.first + paying.start, columns - flows.first - paying.stop
        if len(flows.amounts) == 1 and sum(margins) < columns / 5:
            # Amounts that all points share go with the discount factors, which spares a copy of the probabilities.
            expected, shared = flows.probabilities, flows.amounts[:, paying]
        else:
            expected = flows.probabilities[:, flows.first :][:, paying] * flows.amounts[:, paying]
            shared, margins = np.ones(1), (0, 0)
        seen_from = alike.first(self.duration).astype(np.int64)
        dates = seen_from + flows.dates.years[:, paying]
        year = year_of(dates, flows.is_closing)
        cash_flows = _lists("expected", expected, dates=alike.group).with_row_index("point")
        values, step = [], max(1, MOST_FACTORS // dates.size)
        for first in range(0, rates, step):
            factors = self.grid_axes.discounts.factors(seen_from, year, dates - year, slice(first, first + step))
            factors = np.pad(factors * shared, ((0, 0), (0, 0), margins))
            rate, group = np.divmod(np.arange(len(factors) * len(dates)), len(dates))
            frames = {"cash_flows": cash_flows, "discounts": _lists("factors", factors, rate=rate, dates=group)}
            values.append(self.lives.x.database.query("models/present_values", {"alike": len(dates) == 1}, **frames))
        return pl.concat(values).to_series().to_numpy().reshape(rates, -1)


def _lists(name: str, by_date: Floats, **columns: Whole) -> pl.DataFrame:
    rows = np.ascontiguousarray(by_date).reshape(-1, by_date.shape[-1])
    return pl.DataFrame({**columns, name: pl.Series(rows).arr.to_list()})
