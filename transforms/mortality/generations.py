"""Each generation's path through a table by age and year."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tarifwerk.config.errors import at
from tarifwerk.config.metadata import MortalityRecord
from tarifwerk.config.mortality import MortalitySection, Years

from ..arrays import Floats, Whole
from ..database import Database
from .paths import adjusted_paths, closed_table
from .rates import DeathRates
from .table import Mortality, Paths


@dataclass(frozen=True, eq=False)
class RateMatrix:
    """`qx[age, year]` has no gap. Beyond its first and last year, these hold."""

    first_age: int
    first_year: int
    years: Years
    qx: Floats

    @property
    def ages(self) -> Whole:
        return self.first_age + np.arange(len(self.qx))

    @property
    def last_year(self) -> int:
        return int(self.first_year + self.qx.shape[1] - 1)

    def years_read(self, born: Whole | int, ages: Whole) -> Whole:
        return born + (ages if self.years == "calendar" else np.zeros_like(ages))

    def path(self, born: int, entry_age: int) -> Floats:
        ages = self.ages[entry_age - self.first_age :]
        years = np.clip(self.years_read(born, ages), self.first_year, self.last_year)
        return self.qx[ages - self.first_age, years - self.first_year]

    def paths_in_year(self, year: int, ages: Collection[int]) -> Paths:
        return {age: self.path(year - age, age) for age in ages if 0 <= age - self.first_age < len(self.qx)}


def _side_by_side(columns: Sequence[tuple[int, Floats]]) -> tuple[int, Floats]:
    """The first age, and the rates by age and year: 1 after a year's closing 1, and NaN where it has none."""
    first_age = min(first for first, _ in columns)
    rates = np.full((max(first + len(qx) for first, qx in columns) - first_age, len(columns)), np.nan)
    for index, (first, qx) in enumerate(columns):
        start, end = first - first_age, first - first_age + len(qx)
        rates[start:end, index] = qx
        rates[end:, index] = 1.0 if 1 in qx else np.nan
    return first_age, rates


def _from_nearest_year(rates: Floats) -> Floats:
    """An age that no year has closes the table."""
    filled, years = np.ones_like(rates), np.arange(rates.shape[1])
    for age, row in enumerate(rates):
        if len(known := years[~np.isnan(row)]):
            filled[age] = row[known[np.abs(years[:, None] - known).argmin(axis=1)]]
    return filled


def _adjusted(
    tables: Mapping[int, DeathRates], section: MortalitySection
) -> tuple[list[tuple[int, Floats]], list[str]]:
    """Each year is adjusted on its own, so an age shift leaves a life in its own year."""
    columns: list[tuple[int, Floats]] = []
    for year, table in tables.items():
        with at(f"year {year}"):
            paths, steps = adjusted_paths(table, section)
        columns += paths.items()
    if section.extend_to is not None:
        steps[0] = f"Each year is extended on its own. In {max(tables)}: {steps[0]}"
    return columns, steps


def generational_table(
    database: Database,
    name: str,
    tables: Mapping[int, DeathRates],
    years: Years,
    section: MortalitySection,
    record: MortalityRecord,
    warnings: Sequence[str],
) -> Mortality:
    """`tables` are those of consecutive years, in order."""
    columns, steps = _adjusted(tables, section)
    first_age, given = _side_by_side(columns)
    matrix = RateMatrix(first_age, min(tables), years, _from_nearest_year(given))
    record = record.copy()
    if born := section.birth_year:
        if years == "birth":
            first_age, _ = columns[min(max(born - matrix.first_year, 0), len(columns) - 1)]
        record["birth_year"], lives = born, f"born in {born}"
        paths, read = {first_age: matrix.path(born, first_age)}, matrix.years_read(born, matrix.ages)
    else:
        year = section.valuation_year or 0
        record["valuation_year"], lives = year, f"at their entry age in {year}"
        paths, read = (
            matrix.paths_in_year(year, matrix.ages.tolist()),
            matrix.years_read(year - matrix.ages, matrix.ages),
        )
    span = f"{matrix.first_year} to {matrix.last_year}"
    taken = "the calendar year in which it is lived" if years == "calendar" else "their year of birth"
    steps.append(f"For lives {lives}, each age has the rate of {taken}. Beyond {span} the nearest year's rates hold.")
    if np.isnan(given).any():
        steps.append("Where a year has no rate for an age, that of the nearest year with one holds.")
    if not np.isin(read, list(tables)).any():
        warnings = [*warnings, f"The file's years, {span}, miss the lives {lives}, so the nearest year's rates hold."]
    record["adjustments"] = [*record["adjustments"], *steps]
    in_year = matrix.paths_in_year if section.valuation_year else None
    return closed_table(database, name, paths, record, warnings, in_year=in_year, may_extend=True)
