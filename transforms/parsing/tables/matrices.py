"""Mortality tables by age and year, each year of which is read like a table of its own."""

from collections.abc import Sequence
from dataclasses import replace

from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.metadata import MortalityRecord
from tarifwerk.config.mortality import MortalitySection, Years

from ...database import Database
from ...mortality.generations import generational_table
from ...mortality.table import Mortality
from . import vocabulary
from .choosing import the_one
from .columns import AgeColumn
from .death_rates import MEANINGS, RatesReading, matching_tables
from .finding import FileTables
from .years import grouped_by_year, refuse_missing_years, year_of

YEARS_IN_WORDS = {"calendar": "calendar years", "birth": "years of birth"}
MOST_WARNINGS = 3


def matrix_choices(tables: Sequence[AgeColumn]) -> dict[AgeColumn, list[AgeColumn]]:
    """The columns of each matrix, under a stand-in that has only what they share, so that keys pick all of them."""
    groups = grouped_by_year(tables)
    if all(len(members) == 1 for members in groups):
        groups = grouped_by_year(tables, titled_by_year=True)
    return {_shared(members): members for members in groups if len(members) > 1}


def _shared(members: Sequence[AgeColumn]) -> AgeColumn:
    first, last = members[0], members[-1]
    is_one_column = all(member.letter == first.letter for member in members)
    return replace(
        first,
        sheet_name=first.sheet_name if first.sheet_name == last.sheet_name else "",
        letter=first.letter if is_one_column else "",
        labels=tuple(label for label in first.labels if all(label in member.labels for member in members)),
        titles=tuple(title for title in first.titles if title in last.titles),
        traits=replace(first.traits, year=None),
        where=first.where if first.where == last.where else f"{first.where} to {last.where}",
    )


def stated_years(column: AgeColumn) -> Years | None:
    """What the file says that its years are, unless it speaks of both kinds."""
    texts = (column.year_header, column.age_header, *column.labels, *column.titles, column.sheet_name)
    kinds = {kind for text in texts for kind in vocabulary.kinds_in(vocabulary.KINDS_OF_YEAR, text)}
    return None if len(kinds) != 1 else "birth" if "birth" in kinds else "calendar"


def _warnings(readings: Sequence[RatesReading], years: Years) -> list[str]:
    # A generation starts at the age that it had in the table's first year.
    found = [text for each in readings for text in each.warnings if years == "calendar" or text != each.late_start]
    found = list(dict.fromkeys(found))
    if len(found) <= MOST_WARNINGS:
        return found
    return [*found[: MOST_WARNINGS - 1], f"{len(found) - MOST_WARNINGS + 1:,} more warnings concern other years."]


def load_matrix(database: Database, name: str, contents: FileTables, section: MortalitySection) -> Mortality:
    clock = "birth_year" if section.birth_year else "valuation_year"
    with at(contents.file.name):
        if not (choices := matrix_choices(matching_tables(contents.columns, section))):
            raise BadInput(
                f"`{clock}` needs a table by age and single years, and none matches. "
                "Remove it, or move it into `improvement` with a scale."
            )
        columns = choices[matrix := the_one(list(choices), section.part)]
        span, stated = f"{year_of(columns[0])} to {year_of(columns[-1])}", stated_years(columns[0])
        if not (years := section.years or stated):
            raise BadInput(
                f"nothing says what the years {span} are. "
                'Add years = "calendar" for calendar years, or years = "birth" for years of birth.'
            )
        refuse_missing_years(columns, "the table", f"write year = {{}} for `{clock}` to use that alone")
        readings = [RatesReading(column, contents.columns, section) for column in columns]
        warnings = _warnings(readings, years)
        if stated not in (None, years):
            warnings.append(f"{matrix.place} is headed otherwise, but is read by {YEARS_IN_WORDS[years]}.")
        last = readings[-1]
        per = f" per {last.per:,}" if last.per > 1 else ""
        what = filter(None, [MEANINGS[last.measure] + per, matrix.traits.sex, f"{YEARS_IN_WORDS[years]} {span}"])
        record: MortalityRecord = {
            "source": contents.source(matrix),
            "sha256": contents.file.sha256,
            "read_as": f"{matrix.place}: {', '.join(what)}",
            "adjustments": list(dict.fromkeys(text for each in readings for text in each.adjustments))[:MOST_WARNINGS],
        }
        tables = {year_of(each.column): each.rates for each in readings}
        return generational_table(database, name, tables, years, section, record, warnings)
