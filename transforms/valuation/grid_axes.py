"""The rates or curves and the payment modes of a grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np
import polars as pl

from tarifwerk.config.errors import BadInput
from tarifwerk.config.fields import Fractional, Timing
from tarifwerk.config.limits import LARGEST_DISCOUNT_DIGITS
from tarifwerk.config.plans import ModeKeys

from .curves import Curve, Discounts

KEY_TYPES = {"interest": pl.Float64, "curve": pl.String, "frequency": pl.Int32, "timing": pl.String}


@dataclass(frozen=True)
class GridAxes:
    """Every combination of these, in this order. Each tuple is sorted, and `curves` stand in place of `rates`."""

    rates: tuple[float, ...]
    frequencies: tuple[int, ...]
    timings: tuple[Timing, ...]
    fractional: Fractional
    curves: tuple[Curve, ...] = ()

    @property
    def of_one_rate(self) -> list[tuple[int, Timing]]:
        return list(product(self.frequencies, self.timings))

    @property
    def rate_count(self) -> int:
        return len(self.curves or self.rates)

    @cached_property
    def discounts(self) -> Discounts:
        return Discounts.of(self.curves, self.rates)

    @property
    def by_column(self) -> dict[str, list[Any]]:
        rates = {"curve": [curve.name for curve in self.curves]} if self.curves else {"interest": [*self.rates]}
        return {**rates, "frequency": [*self.frequencies], "timing": [*self.timings]}

    def keys(self) -> pl.DataFrame:
        schema = {name: KEY_TYPES[name] for name in self.by_column}
        return pl.DataFrame(list(product(*self.by_column.values())), schema, orient="row")

    @cached_property
    def _values(self) -> set[object]:
        return {*self.rates, *(curve.name for curve in self.curves)}

    def within(self, chunk: Self) -> Self:
        """The rates and modes of a grid chunk that this grid has too."""
        return replace(
            chunk,
            rates=tuple(rate for rate in chunk.rates if rate in self._values),
            curves=tuple(curve for curve in chunk.curves if curve.name in self._values),
            frequencies=tuple(m for m in chunk.frequencies if m in self.frequencies),
        )

    def __len__(self) -> int:
        return self.rate_count * len(self.frequencies) * len(self.timings)


def grid_axes_of(*sections: ModeKeys | None, curves: Sequence[Curve] = ()) -> GridAxes:
    """Each key from the first section that gives it."""
    given = [section for section in sections if section]
    return GridAxes(
        rates=() if curves else tuple(next(section.interest for section in given if section.interest)),
        frequencies=tuple(next((section.frequency for section in given if section.frequency), [1])),
        timings=next((tuple(section.timing) for section in given if section.timing), ("advance",)),
        fractional=next((section.fractional for section in given if section.fractional), "udd"),
        curves=tuple(curves),
    )


def refuse_extreme_rates(rates: tuple[float, ...], years: int, growth: float = 0.0) -> None:
    for rate in (*rates[:1], *rates[-1:]):
        if years * abs(np.log10((1 + growth) / (1 + rate))) > LARGEST_DISCOUNT_DIGITS:
            against = f" against growth of {growth:g}" if growth else ""
            raise BadInput(
                f"interest of {rate:g}{against} over {years} years gives factors of more than "
                f"{LARGEST_DISCOUNT_DIGITS} digits. Choose a rate nearer to 0."
            )
