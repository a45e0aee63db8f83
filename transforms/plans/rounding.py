"""The one place where money is rounded."""

import polars as pl

from tarifwerk.config.plans import Rounding

# A value lies on a step if it misses it by no more than float noise: this share of the largest
# figure that went into it, and never more than a sliver of the step.
NOISE = 1e-12
SLIVER = 1e-4


def round_money(value: pl.Expr, rounding: Rounding, size: float = 0.0, times: pl.Expr | int = 1) -> pl.Expr:
    """The double nearest a whole number of steps; with `times`, nearest that many such amounts.

    `size` is the amount from which the value was computed, since a small price can be the
    difference of two large figures. Halves go up.
    """
    step = rounding.step
    steps = value * step.denominator / step.numerator
    slack = (steps.abs().clip(lower_bound=size / step) * NOISE).clip(upper_bound=SLIVER)
    whole = {
        "up": (steps - slack).ceil(),
        "down": (steps + slack).floor(),
        "nearest": (steps + slack + 0.5).floor(),
    }[rounding.direction]
    # Polars divides by a constant through its reciprocal, which misses the nearest double.
    denominator = whole * 0 + step.denominator
    return whole * times * step.numerator / denominator + 0.0
