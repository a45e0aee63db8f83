"""Improvement scales: one column by age, or one for each calendar year."""

from collections.abc import Sequence

import numpy as np

from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.mortality import Improvement, Source

from ...arrays import Floats
from ...mortality.improvement import ImprovementScale
from . import plausibility, vocabulary
from .choosing import MEASURES, narrow, the_one
from .columns import AgeColumn
from .figures import Figures, as_fractions, read_figures
from .years import grouped_by_year, refuse_missing_years, year_of

# Published scales stay below 0.09. More than this is a percentage, or a factor such as 0.985.
LARGEST_RATE = 0.25
SMALLEST_PEAK = 0.001


def scale_choices(columns: Sequence[AgeColumn], keys: Source) -> list[list[AgeColumn]]:
    """The scales that match the keys, each as its columns in order of year."""
    narrowed = narrow(columns, keys.model_dump())
    fitting = [column for column in narrowed if keys.column or column.traits.measure not in MEASURES]
    named = [column for column in fitting if column.traits.measure == "improvement"]
    return grouped_by_year(named or fitting)


def _rates(column: AgeColumn, keys: Source) -> tuple[Figures, Floats]:
    with at(column.place):
        figures = read_figures(column, keys.decimal)
        if figures.is_abridged:
            raise BadInput("this scale is abridged. Give a rate for each single age.")
        if column.traits.measure != "improvement" and plausibility.are_death_rates(figures):
            raise BadInput(
                "its figures rise with age as death rates do, so this is no improvement scale. "
                "Give the file as the table's own `path`, with `year` and `measure`."
            )
        rates = as_fractions(column, figures, keys.per, SMALLEST_PEAK)
        for index in np.flatnonzero(np.abs(rates) > LARGEST_RATE)[:1]:
            raise figures.fault(
                index,
                f"is beyond ±{LARGEST_RATE}, so it is no yearly rate of improvement. "
                "If the figures are percentages, add per = 100. If they are death rates, this is not a scale.",
            )
        return figures, rates


def read_scale(columns: Sequence[AgeColumn], keys: Source) -> tuple[ImprovementScale, str]:
    """The scale, and how it was read."""
    if len(columns) > 1 and any(map(vocabulary.names_birth_years, columns[0].labels + columns[0].titles)):
        raise BadInput(
            "the scale speaks of years of birth, and its columns would be read as calendar years. "
            f"Choose one generation's column, as in year = {year_of(columns[-1])}."
        )
    refuse_missing_years(columns, "the scale", "add year = {} to use that alone")
    read = [_rates(column, keys) for column in columns]
    ages = read[0][0].ages
    for column, (figures, _) in zip(columns, read, strict=True):
        if figures.ages != ages:
            raise BadInput(f"{column.place}: its ages differ from those of the first year. Fill the gap.")
    first_year = year_of(columns[0]) if len(columns) > 1 else None
    years = f" and years {first_year} to {year_of(columns[-1])}" if first_year else ""
    read_as = f"{columns[0].place}: yearly rates of improvement for ages {ages[0]} to {ages[-1]}{years}"
    return ImprovementScale(ages[0], np.column_stack([rates for _, rates in read]), first_year), read_as


def choose_scale(columns: Sequence[AgeColumn], rule: Improvement) -> list[AgeColumn]:
    choices = scale_choices(columns, rule)
    if not choices:
        raise BadInput("this is a mortality table, not an improvement scale. Give the scale's file or number.")
    firsts = [members[0] for members in choices]
    return choices[firsts.index(the_one(firsts, rule.part))]
