"""Looks up the lives on which a study's members enter, and refuses ages that the table lacks."""

from collections.abc import Mapping

import polars as pl

from tarifwerk.config.errors import BadInput, no_section

from ..mortality.table import Mortality


def mortality_named(name: str, lives: Mapping[str, Mortality]) -> Mortality:
    if name not in lives:
        raise BadInput(no_section("mortality", name, lives))
    return lives[name]


def entry_path(mortality: Mortality, age: int) -> pl.DataFrame:
    if age not in mortality.ages:
        raise BadInput(
            f'mortality "{mortality.name}" has nobody aged {age}. '
            f"Take an age from {mortality.ages[0]} to {mortality.ages[-1]}."
        )
    return mortality.path_from(age)
