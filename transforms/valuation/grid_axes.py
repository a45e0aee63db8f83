"""Rates and payment modes, and what one year of payments is worth under each."""

from dataclasses import dataclass
from itertools import product
from typing import Any, Literal

import numpy as np
import numpy.typing as npt

from tarifwerk.config.errors import BadInput
from tarifwerk.config.fields import Fractional, Timing
from tarifwerk.config.limits import LARGEST_DISCOUNT_DIGITS

Payment = Timing | Literal["on_death"]


@dataclass(frozen=True)
class GridAxes:
    """Every combination of these, in this order. Each tuple is sorted."""

    rates: tuple[float, ...]
    frequencies: tuple[int, ...]
    timings: tuple[Timing, ...]
    fractional: Fractional

    @property
    def of_one_rate(self) -> list[tuple[int, Timing]]:
        return list(product(self.frequencies, self.timings))

    @property
    def by_column(self) -> dict[str, list[Any]]:
        return {"interest": [*self.rates], "frequency": [*self.frequencies], "timing": [*self.timings]}

    def __len__(self) -> int:
        return len(self.rates) * len(self.frequencies) * len(self.timings)


def refuse_extreme_rates(rates: tuple[float, ...], years: int, growth: float = 0.0) -> None:
    for rate in (rates[0], rates[-1]):
        if years * abs(np.log10((1 + growth) / (1 + rate))) > LARGEST_DISCOUNT_DIGITS:
            against = f" against growth of {growth:g}" if growth else ""
            raise BadInput(
                f"interest of {rate:g}{against} over {years} years gives factors of more than "
                f"{LARGEST_DISCOUNT_DIGITS} digits. Choose a rate nearer to 0."
            )


def year_weights(
    rates: tuple[float, ...], frequency: int, payment: Payment, fractional: Fractional
) -> npt.NDArray[np.float64]:
    """For each rate, the value of a year's payments if survival through it were 1, t or t².

    Survival is a polynomial in t, so the year's true value is the same mix of these three. Under
    constant force the same holds for one period, and constant_force_years.sql has added up the periods.
    """
    v = 1 / (1 + np.array(rates))[:, None, None]
    powers = np.arange(3)[:, None]
    if fractional == "woolhouse" and payment in ("advance", "arrears"):
        correction = (frequency - 1) / (2 * frequency)
        share_at_end = correction if payment == "advance" else 1 - correction
        survival_at_start = np.array([[1.0], [0.0], [0.0]])
        values = (1 - share_at_end) * survival_at_start + share_at_end * v
    else:
        periods = 1 if fractional == "constant_force" else frequency
        edges = np.arange(periods + 1)
        survival, discount = (edges / periods) ** powers, v ** (edges / frequency)
        at_start, at_end = survival[:, :-1], survival[:, 1:]
        match payment:
            case "advance":
                values = at_start * discount[..., :-1] / frequency
            case "arrears":
                values = at_end * discount[..., 1:] / frequency
            case "pro_rata":
                values = (at_start + at_end) / 2 * discount[..., 1:] / frequency
            case "on_death":
                values = (at_start - at_end) * discount[..., 1:]
    return np.asarray(values.sum(axis=-1))
