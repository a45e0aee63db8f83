"""Improvement scales: one column by age, or one for each calendar year."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.mortality import Improvement, Source

from ...arrays import Floats
from ...mortality.improvement import ImprovementScale
from . import plausibility, vocabulary
from .choosing import MEASURES, narrow, the_one
from .columns import AgeColumn
from .figures import Figures, divided, read_figures

# Published scales stay below 0.09. More than this is a percentage, or a factor such as 0.985.
LARGEST_RATE = 0.25
# A spreadsheet stores a cell shown as 1.5% as 0.015, whatever its header says.
SMALLEST_PEAK = 0.001


def _year(column: AgeColumn) -> int:
    year = column.traits.year or ""
    return int(year) if year.isdecimal() else 0


def scale_choices(columns: Sequence[AgeColumn], keys: Source) -> list[list[AgeColumn]]:
    """The scales that match the keys, each as its columns in order of year."""
    narrowed = narrow(columns, keys.model_dump())
    fitting = [column for column in narrowed if keys.column or column.traits.measure not in MEASURES]
    named = [column for column in fitting if column.traits.measure == "improvement"]
    names = {label for column in fitting for label in column.labels if str(_year(column)) not in label}
    scales: dict[object, list[AgeColumn]] = {}
    for column in named or fitting:
        texts = (column.sheet_name, *column.labels)
        # The 2020 in "Scale MP-2020" is part of a name, since it stands over other years as well.
        others = tuple(label for label in texts if str(_year(column)) not in label or label in names)
        likeness = (column.traits.sex, column.titles, others)
        scales.setdefault(likeness if _year(column) else column, []).append(column)
    choices = []
    for members in scales.values():
        is_by_year = len({_year(member) for member in members}) == len(members)
        choices += [sorted(members, key=_year)] if is_by_year else [[member] for member in members]
    return choices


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
        rates = divided(figures.values, 1 if figures.has_unit_signs else keys.per or column.traits.per or 1)
        if column.traits.per and not (keys.per or figures.has_unit_signs) and 0 < np.abs(rates).max() < SMALLEST_PEAK:
            raise BadInput(
                f"a heading says per {column.traits.per:,}, but the figures are too small for that. "
                f"Add per = 1 if they are fractions, or per = {column.traits.per}."
            )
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
            f"Choose one generation's column, as in year = {_year(columns[-1])}."
        )
    for earlier, later in pairwise(map(_year, columns)):
        if later != earlier + 1:
            raise BadInput(
                f"the scale goes from {earlier} to {later}. Give every year, or add year = {later} to use that alone."
            )
    read = [_rates(column, keys) for column in columns]
    ages = read[0][0].ages
    for column, (figures, _) in zip(columns, read, strict=True):
        if figures.ages != ages:
            raise BadInput(f"{column.place}: its ages differ from those of the first year. Fill the gap.")
    first_year = _year(columns[0]) if len(columns) > 1 else None
    years = f" and years {first_year} to {_year(columns[-1])}" if first_year else ""
    read_as = f"{columns[0].place}: yearly rates of improvement for ages {ages[0]} to {ages[-1]}{years}"
    return ImprovementScale(ages[0], np.column_stack([rates for _, rates in read]), first_year), read_as


def choose_scale(columns: Sequence[AgeColumn], rule: Improvement) -> list[AgeColumn]:
    choices = scale_choices(columns, rule)
    if not choices:
        raise BadInput("this is a mortality table, not an improvement scale. Give the scale's file or number.")
    firsts = [members[0] for members in choices]
    return choices[firsts.index(the_one(firsts, rule.part))]
