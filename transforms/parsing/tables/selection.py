"""Select tables in a sheet, known by their notation (q[x], q[x]+1, qx+2 or q[x], q[x-1]+1, qx) or their durations."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from tarifwerk.config.errors import BadInput
from tarifwerk.config.mortality import SelectBy

from .ages import plain
from .columns import AgeColumn
from .figures import read_figures

SELECT = re.compile(r"(?:10+)?q\[x(?:-(\d\d?))?\](?:\+(\d\d?))?")
ULTIMATE = re.compile(r"(?:10+)?qx(?:\+(\d\d?))?")
DURATION = re.compile(
    r"(?:(?:durations?|dur\.?|dauer|(?:policy |select )?year|jahr|t)[ _=]*)?(\d\d?)(?:\+| and over)?|ult(?:imate|\.)?"
)


def _notation(column: AgeColumn, pattern: re.Pattern[str]) -> list[int] | None:
    """The numbers in the header, with 0 for each that is left out."""
    for label in column.labels:
        if found := pattern.fullmatch(re.sub(r"[ _{}()]", "", plain(label))):
            return [int(number or 0) for number in found.groups()]
    return None


def _joined(members: Sequence[AgeColumn]) -> Sequence[AgeColumn]:
    select = sorted(
        ((found[1], found[0], member) for member in members if (found := _notation(member, SELECT))),
        key=lambda entry: entry[0],
    )
    ultimate = [(found[0], member) for member in members if select and (found := _notation(member, ULTIMATE))]
    if len(ultimate) != 1 or [duration for duration, _, _ in select] != list(range(len(select))):
        return members
    ((offset, column),) = ultimate
    return [_with_select_rates(column, offset, [(earlier, member) for _, earlier, member in select])]


def _with_select_rates(column: AgeColumn, offset: int, select: Sequence[tuple[int, AgeColumn]]) -> AgeColumn:
    """The ultimate column is for `offset` years after its rows' ages. Each select year is for an earlier selection."""
    cells = [
        cell._replace(age=cell.age._replace(first=age, upper=None), age_text=str(age))
        if cell.age and offset and (age := cell.age.first + offset)
        else cell
        for cell in column.cells
    ]
    column = replace(column, traits=replace(column.traits, measure="qx"), read_cells=cells.copy)
    years = []
    for earlier, member in select:
        try:
            figures = read_figures(member, None)
        except BadInput as error:
            return replace(column, fault=f"select rates in {member.where}: {error}")
        years.append({age - earlier: value for age, value in zip(figures.ages, figures.values, strict=True)})
    entry_ages = [age for age in years[0] if all(age in year for year in years)]
    return replace(column, select={age: np.array([year[age] for year in years]) for age in entry_ages})


def join_select_columns(columns: Sequence[AgeColumn]) -> list[AgeColumn]:
    """The select columns of a table become part of its ultimate column."""
    if not any("[" in label for column in columns for label in column.labels):
        return list(columns)
    return [column for _, members in groupby(columns, lambda each: each.table) for column in _joined(list(members))]


def _are_durations(members: Sequence[AgeColumn]) -> bool:
    """Two columns headed 1 and 2 are more often the sexes."""
    found = [DURATION.fullmatch(plain(next(iter(member.labels), ""))) for member in members]
    years = [int(match[1]) for match in found if match and match[1]]
    is_counted = bool(years) and years[0] < 2 and years == list(range(years[0], years[0] + len(years)))
    is_bare_pair = [match and match[0] for match in found] == ["1", "2"]
    return all(found) and is_counted and len(members) > 1 and len(years) >= len(members) - 1 and not is_bare_pair


def _runs(columns: Sequence[AgeColumn]) -> list[list[AgeColumn]]:
    return [list(members) for _, members in groupby(columns, lambda each: (each.table, each.labels[1:]))]


def has_durations(columns: Sequence[AgeColumn]) -> bool:
    return any(map(_are_durations, _runs(columns)))


def by_duration(columns: Sequence[AgeColumn], rows: SelectBy) -> list[AgeColumn]:
    """Each run of columns headed 0, 1, 2 and so on as one table, whose last column holds the ultimate rates."""
    tables = []
    for *select, ultimate in filter(_are_durations, _runs(columns)):
        is_attained = rows == "attained_age"
        note = f"select years from {select[0].where} on, with rows by {rows.replace('_', ' ')}"
        years = [(year * is_attained, member) for year, member in enumerate(select)]
        tables.append(_with_select_rates(replace(ultimate, notes=(note,)), len(select) * (not is_attained), years))
    if not tables:
        raise BadInput("select_by needs columns headed by years since selection, such as 0, 1, 2+. Remove it.")
    return tables
