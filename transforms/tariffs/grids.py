"""The whole-life grids: single_life, two_lives and the joint commutation columns beneath them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import polars as pl

from tarifwerk.config.dictionary import declared
from tarifwerk.config.fields import Timing
from tarifwerk.config.metadata import TableMetadata

from ..jobs import Built, Job, Partition
from ..mortality.table import Mortality
from ..valuation.by_commutation import CommutationValuer
from ..valuation.chunks import GridChunk, grid_chunks
from ..valuation.grid_axes import GridAxes
from ..valuation.lives import Lives
from ..valuation.payments import Span
from ..valuation.valuer import Valuer
from .commutation import joint_commutation

# Each column is a benefit of 1 for life, in the words of a plan.
SINGLE_LIFE = {"annuity": ("annuity", "x"), "assurance": ("on_death", "x")}
TWO_LIVES = {
    "joint_annuity": ("annuity", "joint"),
    "last_survivor_annuity": ("annuity", "last_survivor"),
    "reversionary_annuity": ("annuity", "y_after_x"),
    "joint_assurance": ("on_death", "joint"),
    "last_survivor_assurance": ("on_death", "last_survivor"),
    "contingent_assurance": ("on_death", "x_before_y"),
}


def _whole_life(valuer: Valuer, columns: Mapping[str, tuple[str, str]]) -> pl.DataFrame:
    for_life = Span()
    return valuer.keys().with_columns(
        (valuer.annuity if pay == "annuity" else valuer.assurance)(status, for_life).alias(name)
        for name, (pay, status) in columns.items()
    )


def single_life(life: Mortality, grid_axes: GridAxes) -> pl.DataFrame:
    lives = Lives(life, life.ages)
    values = _whole_life(CommutationValuer(lives, grid_axes, lives.cells()), SINGLE_LIFE)
    return values.rename({"age_x": "age"}).with_columns(mortality=pl.lit(life.name))


def life_annuities(
    mortality: Mortality, rates: Sequence[float], frequency: int = 1, timing: Timing = "arrears"
) -> pl.DataFrame:
    grid_axes = GridAxes(tuple(sorted(rates)), (frequency,), (timing,), "udd")
    return single_life(mortality, grid_axes).select("interest", "age", "annuity")


def _build_single_life(life: Mortality, grid_axes: GridAxes) -> Built:
    return Built({"single_life": single_life(life, grid_axes)})


def _build_pair(lives: Lives, chunk: GridChunk, partitions: Sequence[Partition]) -> Built:
    valuer = CommutationValuer(lives, chunk.grid_axes, chunk.cells.drop("rows"))
    frames = {"two_lives": _whole_life(valuer, TWO_LIVES)}
    if len(partitions) > 1:
        frames["joint_commutation"] = joint_commutation(valuer)
    names = {key: pl.lit(partitions[0].axes[key][0]) for key in ("mortality_x", "mortality_y")}
    return Built({table: frame.with_columns(**names) for table, frame in frames.items()})


def _metadata(columns: Mapping[str, tuple[str, str]], grid_axes: GridAxes) -> TableMetadata:
    legs = [{"column": name, "pay": pay, "on": status, "amount": 1} for name, (pay, status) in columns.items()]
    return {"fractional": grid_axes.fractional, "legs": legs}


def single_life_jobs(life: Mortality, grid_axes: GridAxes) -> Iterator[Job]:
    table = declared("single_life", metadata=_metadata(SINGLE_LIFE, grid_axes))
    for chunk in grid_chunks(grid_axes, pl.DataFrame({"age": life.ages}), ["age"], life.rates.height):
        partition = Partition(table, chunk.rows, axes={"mortality": [life.name], **chunk.axes})
        yield Job((partition,), partial(_build_single_life, life, chunk.grid_axes), life.fingerprint)


def pair_jobs(x: Mortality, y: Mortality, grid_axes: GridAxes) -> Iterator[Job]:
    lives = Lives(x, x.ages, y, y.ages)
    table = declared("two_lives", metadata=_metadata(TWO_LIVES, grid_axes))
    for chunk in grid_chunks(grid_axes, lives.cells(), list(lives.axes), lives.track_years):
        axes: dict[str, list[Any]] = {"mortality_x": [x.name], "mortality_y": [y.name]}
        axes |= {name: chunk.axes[name] for name in lives.axes}
        partitions = [Partition(table, chunk.rows, axes=axes | chunk.grid_axes.by_column)]
        # The joint columns are the sums that the grid needs anyway. A rate's first slice writes them.
        if chunk.grid_axes.of_one_rate[0] == grid_axes.of_one_rate[0]:
            rows = chunk.rows // len(chunk.grid_axes.of_one_rate)
            partitions.append(
                Partition(declared("joint_commutation"), rows, axes=axes | {"interest": [*chunk.grid_axes.rates]})
            )
        yield Job(tuple(partitions), partial(_build_pair, lives, chunk, partitions), lives.cache_key)
