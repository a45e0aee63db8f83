"""Percentiles of a simulation's runs."""

import numpy as np

from ..arrays import Floats


def by_nearest_rank(values: Floats, percentiles: np.ndarray) -> Floats:
    """The last axis goes from runs to percentiles. Each is the figure of a real run, and NaN is left out."""
    counted = (~np.isnan(values)).sum(axis=-1, keepdims=True)
    rank = np.maximum((counted * percentiles + 99) // 100, 1)
    return np.take_along_axis(np.sort(values, axis=-1), rank - 1, axis=-1)
