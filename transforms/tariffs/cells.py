"""The cells that a plan prices, and those that it leaves out whatever they cost."""

import re
from collections.abc import Mapping
from typing import Any

import polars as pl

from tarifwerk.config.dictionary import AXIS_MARK
from tarifwerk.config.errors import at
from tarifwerk.config.plans import Plan

from ..valuation.grid_axes import KEY_TYPES, GridAxes
from ..valuation.lives import Lives
from .dates import exclusion_reasons


def unmarked(frame: pl.DataFrame) -> pl.DataFrame:
    """With the axes under their published names."""
    axes = [name for name in frame.columns if name.startswith(AXIS_MARK)]
    own = {name.removeprefix(AXIS_MARK) for name in axes}
    return frame.drop(own, strict=False).rename({name: name.removeprefix(AXIS_MARK) for name in axes})


def in_words(cell: Mapping[str, Any]) -> str:
    """As much of a row's key as says where to look."""
    rate = f"interest {cell['interest']:g}" if "interest" in cell else f"curve {cell['curve']}"
    others = [name for name in cell if name.startswith(AXIS_MARK) or name in ("age_x", "age_y")]
    *first, last = rate, *(f"{name.removeprefix(AXIS_MARK)} {cell[name]}" for name in others)
    return f"{', '.join(first)} and {last}"


def reasons_in(keys: pl.DataFrame, plan: Plan, lives: Lives, grid_axes: GridAxes) -> dict[str, pl.Expr]:
    """For each reason, whether it holds in these rows."""
    reasons = {}
    if plan.only:
        key = keys.select(name for name in keys.columns if name in (*KEY_TYPES, *lives.axes) or name[0] == AXIS_MARK)
        with at("only"):
            reasons["`only` does not hold"] = pl.lit(~lives.x.database.holds(plan.only, unmarked(key)))
    if lives.months and grid_axes.fractional == "constant_force":
        reasons["no one is alive at that age"] = pl.any_horizontal(
            (table.last_age_from(pl.col(f"age_{life}")) == pl.col(f"age_{life}")) & (pl.col(f"months_{life}") > 0)
            for life, table in (("x", lives.x), ("y", lives.y))
            if table and life in lives.months
        )
    return reasons | exclusion_reasons(plan)


def with_modes_named(cells: pl.DataFrame, plan: Plan, grid_axes: GridAxes) -> pl.DataFrame:
    """Each cell once for each rate and mode that `only` can tell apart."""
    words = set(re.findall(r"\w+", (plan.only or "").lower()))
    modes = grid_axes.keys()
    named = [name for name in modes.columns if name in words]
    return cells.join(modes[named].unique(), how="cross", maintain_order="left") if named else cells
