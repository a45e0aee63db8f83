"""The type of most arrays, and the sum that gives the same digits on any machine."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Whole = NDArray[np.int64]


def sum_in_order(values: pl.Expr) -> pl.Expr:
    """Row by row. The order of polars' own sum, and so its last digit, depends on the number of cores."""
    return values.cum_sum().last()
