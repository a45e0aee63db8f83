"""Payments that no life decides, at the flat rate in the column `interest`. Terms need not be whole."""

import polars as pl


def discount(years: pl.Expr) -> pl.Expr:
    """v^n."""
    return (1 + pl.col("interest")) ** -years


def annuity_certain(years: pl.Expr, frequency: pl.Expr | int = 1, in_advance: pl.Expr | bool = False) -> pl.Expr:
    """(1 − v^n) over the nominal rate."""
    force = pl.col("interest").log1p()

    def one_less_discount(term: pl.Expr | float) -> pl.Expr:
        """By way of tanh, which keeps its digits at rates near zero."""
        return (term * force / 2).tanh() * (1 + (-term * force).exp())

    due = one_less_discount(years) / one_less_discount(1 / frequency) / frequency
    return pl.when(force == 0).then(years).when(in_advance).then(due).otherwise(due * (-force / frequency).exp())
