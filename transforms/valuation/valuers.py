"""Values any number of model points in bounded memory, in closed form where there is one."""

from collections.abc import Callable, Iterable, Sequence

import polars as pl

from .by_commutation import CommutationValuer
from .by_period import PeriodValuer
from .grid_axes import GridAxes
from .lives import Lives
from .valuer import Valuer

# Probabilities that one valuer holds in an array.
MOST_PROBABILITIES = 3_000_000


def has_closed_form(lives: Lives, grid_axes: GridAxes) -> bool:
    return lives.has_whole_years and not grid_axes.curves


def batches_of(lives: Lives, model_points: pl.DataFrame, years: int, frequency: float = 1) -> Iterable[pl.DataFrame]:
    """So many as can be followed through some years together."""
    steps = sum({move.times_a_year for move in lives.moves})
    dates = years * (frequency + steps * len(lives.all_states))
    if lives.spouse:
        dates = max(dates, lives.spouse.table.last_age * frequency)
    return model_points.iter_slices(max(1, int(MOST_PROBABILITIES // dates)))


def valued(
    lives: Lives,
    grid_axes: GridAxes,
    model_points: pl.DataFrame,
    value: Callable[[Valuer], pl.DataFrame],
    years: int,
    frequency: int,
) -> pl.DataFrame:
    """`value` gives columns beside a valuer's keys. It looks at most so many years ahead, at so many dates in each."""
    if has_closed_form(lives, grid_axes):
        return value(CommutationValuer(lives, grid_axes, model_points))
    batches = batches_of(lives, model_points, years, frequency)
    return in_key_order([value(PeriodValuer(lives, grid_axes, batch)) for batch in batches], list(grid_axes.by_column))


def in_key_order(frames: Sequence[pl.DataFrame], key: list[str]) -> pl.DataFrame:
    """Rows that agree in the key stay in their order."""
    return frames[0] if len(frames) == 1 else pl.concat(frames).sort(key, maintain_order=True)
