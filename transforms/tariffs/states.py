"""The table `states_<plan>`: where a plan's moves and deaths have taken its lives by each anniversary."""

import numpy as np
import polars as pl

from ..valuation.grid_axes import GridAxes
from ..valuation.lives import ALIVE
from ..valuation.probabilities import Probabilities
from ..valuation.valuers import batches_of
from .dates import last_date
from .products import Product


def years_followed(product: Product) -> pl.Expr:
    return pl.min_horizontal(product.lives.lifetime, last_date(product.plan).ceil()).cast(pl.Int32)


def state_probabilities(product: Product, grid_axes: GridAxes, cells: pl.DataFrame) -> pl.DataFrame:
    lives, frames = product.lives, []
    years, states = cells.select(years_followed(product).max()).item(), sorted(lives.all_states)
    keys = pl.DataFrame({"year": range(years + 1)}).join(pl.DataFrame({"state": states}), how="cross").sort(pl.all())
    for batch in batches_of(lives, cells, years):
        at_entry = batch.with_columns(year=0, alive=pl.lit("both"))
        found = Probabilities(lives, grid_axes.fractional, at_entry, yearly=True).at_anniversaries(years)
        columns = {f"{alive}_alive": np.array([found[alive, state] for state in states]).T.ravel() for alive in ALIVE}
        frames.append(batch.join(keys, how="cross", maintain_order="left_right").with_columns(**columns))
    return pl.concat(frames).filter(pl.col("year") <= years_followed(product)).with_columns(left_out=None)
