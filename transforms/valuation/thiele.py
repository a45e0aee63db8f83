"""Reserves in every year and state from the value of each year's payments."""

import numpy as np
import polars as pl

from .grid_axes import GridAxes
from .lives import Lives
from .probabilities import Probabilities
from .valuers import batches_of


def _transitions(lives: Lives, grid_axes: GridAxes, model_points: pl.DataFrame) -> pl.DataFrame:
    """From each point to those of its cell a year later, with the probability."""
    years = [
        Probabilities(lives, grid_axes.fractional, batch, yearly=True).at_anniversaries(1)
        for batch in batches_of(lives, model_points, years=4)
    ]
    outcomes = pl.DataFrame(list(years[0]), ["alive", "state"], orient="row").with_row_index("outcome")
    probabilities = np.hstack([np.array([by_year[1] for by_year in batch.values()]) for batch in years])
    points = model_points.select("cell", "year", "alive", "state").with_row_index("point")
    later = points.join(outcomes, on=["alive", "state"]).select(
        "cell", "outcome", year=pl.col("year") - 1, next="point"
    )
    pairs = points.join(later, on=["cell", "year"]).sort("point", "next")
    probability = probabilities[pairs["outcome"].to_numpy(), pairs["point"].to_numpy()]
    return pairs.select("point", "next", "year", probability=probability).filter(pl.col("probability") > 0)


def thiele(lives: Lives, grid_axes: GridAxes, model_points: pl.DataFrame, in_year: pl.DataFrame) -> pl.DataFrame:
    """`in_year` and the result have a column for each choice of legs, in a valuer's order.

    The model points are all that a policy can stand at, with the number of their `cell`.
    """
    transitions = _transitions(lives, grid_axes, model_points)
    year = transitions["year"].to_numpy().astype(np.int64)
    discounts = grid_axes.discounts.factors(year, year + 1, 0.0)
    firsts = pl.DataFrame({"first": np.arange(len(grid_axes)) * model_points.height})
    rows = firsts.join(transitions, how="cross", maintain_order="left_right").select(
        "probability",
        position=pl.col("first") + pl.col("point"),
        next_position=pl.col("first") + pl.col("next"),
        discount=discounts.repeat(len(grid_axes.of_one_rate), axis=0).ravel(),
    )
    years = np.tile(model_points["year"].to_numpy(), len(grid_axes))
    in_year = pl.DataFrame({"year": years}).with_row_index("position").hstack(in_year)
    return lives.x.database.query("models/thiele", {"last_year": int(years.max())}, transitions=rows, in_year=in_year)
