"""Refuses rows of a user's file by their place in it."""

from collections.abc import Callable
from typing import Any

import polars as pl

from tarifwerk.config.errors import BadInput

Row = dict[str, Any]


def refuse_rows(rows: pl.DataFrame, is_bad: pl.Expr | pl.Series, fault: str | Callable[[Row], str]) -> None:
    """Names the first bad row by its `file_row`, or by its `place` where rows come from elsewhere."""
    bad = rows.filter(is_bad)
    if bad.height:
        first = bad.row(0, named=True)
        place = first.get("place") or f"row {first['file_row']}"
        others = f" The same goes for {bad.height - 1:,} more." if bad.height > 1 else ""
        raise BadInput(f"{place}: {fault if isinstance(fault, str) else fault(first)}{others}")


def refuse_ages_outside(rows: pl.DataFrame, ages: dict[str, list[int]], holder: str, cure: str) -> None:
    """`ages` gives the entry ages that are allowed in the columns age_x and age_y."""

    def fault(row: Row) -> str:
        name = next(name for name in ages if row[name] not in ages[name])
        return f"{name} is {row[name]} at entry, and {holder} has the ages {ages[name][0]} to {ages[name][-1]}. {cure}"

    refuse_rows(rows, pl.any_horizontal(~pl.col(name).is_in(allowed) for name, allowed in ages.items()), fault)
