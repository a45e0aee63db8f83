"""The basis of all prices: life tables, the rates used, interest factors and commutation columns."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from tarifwerk.config.dictionary import declared
from tarifwerk.config.limits import MAX_AGE

from ..database import Database
from ..jobs import Built, Job, Partition
from ..mortality.move_rates import MoveRates
from ..mortality.table import Mortality
from ..valuation.by_commutation import CommutationValuer
from ..valuation.chunks import rate_batches
from ..valuation.curves import Curve, Discounts
from ..valuation.grid_axes import GridAxes
from ..valuation.lives import Lives
from ..valuation.sums import COLUMNS, SECOND_SUMS, TrackSums

# The tables of this module that have jobs of their own.
BASIS = ("life_table", "survival_paths", "interest_factors", "discount_factors", "move_rates", "commutation")
v, D, qx, qy = map(pl.col, ("v", "D", "qx", "qy"))


def commutation(life: Mortality, rates: tuple[float, ...]) -> pl.DataFrame:
    lives = Lives(life, life.ages)
    sums = TrackSums(lives.tracks, rates, COLUMNS + SECOND_SUMS)
    valuer = CommutationValuer(lives, GridAxes(rates, (1,), ("advance",), "udd"), lives.cells(), sums)
    return valuer.commutation_columns("x").with_columns(
        mortality=pl.lit(life.name),
        age="age_x",
        Dx=D,
        Nx="N",
        Sx="S",
        Cx=v * D * qx,
        Mx=v * pl.col("N_qx"),
        Rx=v * pl.col("S_qx"),
    )


def joint_commutation(valuer: CommutationValuer) -> pl.DataFrame:
    return valuer.commutation_columns("joint").with_columns(
        Dxy=D,
        Nxy="N",
        Cxy=v * D * (qx + qy - qx * qy),
        Mxy=v * (pl.col("N_qx") + pl.col("N_qy") - pl.col("N_qxqy")),
    )


def _job(kind: str, rows: int, axes: dict[str, list[Any]], compute: Callable[[], pl.DataFrame], key: object) -> Job:
    return Job((Partition(declared(kind), rows, axes=axes),), lambda: Built({kind: compute()}), key)


def life_table_jobs(life: Mortality) -> Iterator[Job]:
    given = {"mortality": life.name, "mortality_id": life.id, "given_as_survivors": not life.rates["lx"].has_nulls()}
    later_ages = life.tracks.select(pl.int_range(pl.len(), 0, -1).over("track").filter("is_entry").sum()).item()
    for kind, age, rows in (("life_table", "age", len(life.ages)), ("survival_paths", "entry_age", later_ages)):
        compute = partial(life.database.query, f"models/{kind}", given)
        yield _job(kind, rows, {"mortality": [life.name], age: life.ages}, compute, life.fingerprint)


def interest_jobs(database: Database, rates: tuple[float, ...], longest_term: int) -> Iterator[Job]:
    years = list(range(longest_term + 1))
    for batch in map(list, rate_batches(rates, len(years))):
        compute = partial(database.query, "models/interest_factors", {"rates": batch, "longest_term": longest_term})
        yield _job("interest_factors", len(batch) * len(years), {"interest": batch, "years": years}, compute, None)


def _discount_factors(curves: Sequence[Curve], terms: int) -> pl.DataFrame:
    (logs, forces), years = Discounts.of(curves, ()), np.arange(terms)
    rates = {
        "spot_rate": np.hstack([forces[:, :1], -logs[:, 1:terms] / years[1:]]),
        "forward_rate": -np.diff(logs[:, : terms + 1]),
        "rate_in_year": forces[:, :terms],
    }
    keys = pl.DataFrame(list(product([curve.name for curve in curves], range(terms))), ["curve", "years"], orient="row")
    return keys.with_columns(
        discount=np.exp(logs[:, :terms]).ravel(), **{name: np.expm1(force).ravel() for name, force in rates.items()}
    )


def curve_jobs(curves: Sequence[Curve], longest_term: int) -> Iterator[Job]:
    terms = max([longest_term, *(len(curve.rates) for curve in curves)]) + 1
    for batch in rate_batches(curves, terms):
        axes: dict[str, list[Any]] = {"curve": [curve.name for curve in batch], "years": list(range(terms))}
        given = [(curve.kind, curve.rates) for curve in batch]
        yield _job("discount_factors", len(batch) * terms, axes, partial(_discount_factors, batch, terms), given)


def move_rates_job(rates: MoveRates) -> Job:
    years = np.arange(MAX_AGE + 1) if rates.by == "year" else rates.first + np.arange(len(rates.values))
    frame = pl.DataFrame({"rates": rates.name, "counted_by": rates.by, "years": years, "rate": rates.at(years, years)})
    axes: dict[str, list[Any]] = {"rates": [rates.name], "counted_by": [rates.by], "years": years.tolist()}
    return _job("move_rates", len(years), axes, frame.clone, rates.values)


def commutation_jobs(life: Mortality, rates: tuple[float, ...]) -> Iterator[Job]:
    for batch in rate_batches(rates, life.rates.height):
        axes: dict[str, list[Any]] = {"mortality": [life.name], "interest": [*batch], "age": life.ages}
        yield _job(
            "commutation", len(batch) * len(life.ages), axes, partial(commutation, life, batch), life.fingerprint
        )
