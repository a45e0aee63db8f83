"""From commutation sums to present values.

Each formula takes the value of a year's payments if survival through the year were 1, t and t², and
mixes them as the true survival does. The columns are those of sql/models/commutation.sql.
"""

from collections.abc import Callable

import numpy as np
import polars as pl

from tarifwerk.config.fields import Fractional

from ..arrays import Floats
from .payments import SHARES, Payment

Formula = Callable[[pl.Expr, pl.Expr, pl.Expr], pl.Expr]
N, N_QX, N_QY, N_QXQY = map(pl.col, ("N", "N_qx", "N_qy", "N_qxqy"))


def year_weights(rates: tuple[float, ...], payment: Payment, fractional: Fractional) -> Floats:
    """For each rate, the value of a year's payments if survival through it were 1, t or t², and none lay idle.

    Under constant force the same holds for one period, and constant_force_years.sql has added up the periods.
    """
    v, m = 1 / (1 + np.array(rates))[:, None, None], payment.frequency
    if payment.is_by_woolhouse(fractional):
        correction = (m - 1) / (2 * m)
        share_at_end = correction if payment.kind == "advance" else 1 - correction
        survival_at_start = np.array([[1.0], [0.0], [0.0]])
        return np.asarray(((1 - share_at_end) * survival_at_start + share_at_end * v).sum(axis=-1))
    edges = np.arange(2 if fractional == "constant_force" else m + 1)
    survival = (edges / edges[-1]) ** np.arange(3)[:, None]
    (of_start, of_end), paid = SHARES[payment.kind], 0 if payment.idle else payment.paid
    values = (of_start * survival[:, :-1] + of_end * survival[:, 1:]) * v ** ((edges[:-1] + paid) / m)
    return np.asarray((values / (1 if payment.kind == "on_death" else m)).sum(axis=-1))


def one_life(level: pl.Expr, linear: pl.Expr, square: pl.Expr) -> pl.Expr:
    """1 - t q"""
    return N * level - N_QX * linear


def couple(level: pl.Expr, linear: pl.Expr, square: pl.Expr) -> pl.Expr:
    """(1 - t qx) (1 - t qy)"""
    return N * level - (N_QX + N_QY) * linear + N_QXQY * square


def linear_couple(level: pl.Expr, linear: pl.Expr, square: pl.Expr) -> pl.Expr:
    """1 - t (qx + qy - qx qy)"""
    return couple(level, linear, linear)


def dies_first(deaths: str, level: pl.Expr, linear: pl.Expr, square: pl.Expr) -> pl.Expr:
    """One life's deaths, less those after the other's. Of two who die in a year, each is first half the time."""
    return N_QXQY * square / 2 - pl.col(deaths) * linear
