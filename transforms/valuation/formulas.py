"""From commutation sums to present values.

Each formula takes the value of a year's payments if survival through the year were 1, t and t², and
mixes them as the true survival does. The columns are those of sql/models/commutation.sql.
"""

from collections.abc import Callable

import polars as pl

Formula = Callable[[pl.Expr, pl.Expr, pl.Expr], pl.Expr]
N, N_QX, N_QY, N_QXQY = map(pl.col, ("N", "N_qx", "N_qy", "N_qxqy"))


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
