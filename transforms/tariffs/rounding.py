"""The one place where money is rounded. Plain arithmetic, so that it serves a column and a quote alike."""

from fractions import Fraction
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

if TYPE_CHECKING:
    import polars as pl

Value = TypeVar("Value", float, "pl.Expr")

# A value lies on a step if it misses it by no more than float noise: this share of the figures
# that went into it, and never more than a sliver of the step.
NOISE = 1e-12
SLIVER = 1e-4


class RoundingRule(Protocol):
    @property
    def step(self) -> Fraction: ...

    @property
    def direction(self) -> str: ...


def round_money(value: Value, rounding: RoundingRule, size: float = 0.0, times: Any = 1) -> Value:
    """The double nearest a whole number of steps; with `times`, nearest that many such amounts.

    `size` is the amount from which the value was computed, since a small price can be the
    difference of two large figures. Halves go up.
    """
    step = rounding.step
    steps = value * step.denominator / step.numerator
    noise = (abs(steps) + size / step) * NOISE
    slack = noise * SLIVER / (noise + SLIVER)  # a little under the smaller of the two
    if rounding.direction == "up":
        whole = 1.0 - (slack - steps) // 1 - 1.0  # plain negation would give -0.0
    else:
        whole = (steps + slack + (0.5 if rounding.direction == "nearest" else 0.0)) // 1
    # Polars divides by a constant through its reciprocal, which misses the nearest double.
    denominator = whole * 0 + step.denominator
    rounded: Value = whole * times * step.numerator / denominator
    return rounded


def collected(annual: Value, fee: float, surcharge: float, a_year: Any) -> Value:
    """The instalment with the fee and the surcharge of `contributions.collected`."""
    instalment: Value = (annual + fee) * (1 + surcharge) / a_year
    return instalment


def charged(
    prices: dict[str, Value], rounding: RoundingRule, size: float, a_year: Any, at_entry: float
) -> dict[str, Value]:
    """The charged_ columns from the exact prices. Sums of instalments are sums of rounded ones."""
    found = {"single_premium": round_money(prices["single_premium"], rounding, size)}
    if "instalment" in prices:
        instalment = prices["instalment"]
        if at_entry and float(at_entry).is_integer():
            found["entry_payment"] = round_money(instalment, rounding, size, int(at_entry))
        else:
            found["entry_payment"] = round_money(prices["entry_payment"], rounding, size)
        found["annual_contribution"] = round_money(instalment, rounding, size, a_year)
        found["instalment"] = round_money(instalment, rounding, size)
    return {f"charged_{name}": value for name, value in found.items()}
