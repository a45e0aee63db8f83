"""Select tables in a sheet, known by their notation: q[x], q[x]+1, qx+2 or q[x], q[x-1]+1, qx."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from tarifwerk.config.errors import BadInput
from tarifwerk.flows.reading.ages import plain
from tarifwerk.flows.reading.tables.columns import AgeColumn
from tarifwerk.flows.reading.tables.figures import read_figures

SELECT = re.compile(r"(?:10+)?q\[x(?:-(\d\d?))?\](?:\+(\d\d?))?")
ULTIMATE = re.compile(r"(?:10+)?qx(?:\+(\d\d?))?")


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
    cells = [
        cell._replace(age=cell.age._replace(first=age, upper=None), age_text=str(age))
        if cell.age and offset and (age := cell.age.first + offset)
        else cell
        for cell in column.cells
    ]
    column = replace(column, traits=replace(column.traits, measure="qx"), read_cells=cells.copy)
    years = []
    for _, earlier, member in select:
        try:
            figures = read_figures(member, None)
        except BadInput as error:
            return [replace(column, fault=f"select rates in {member.where}: {error}")]
        years.append({age - earlier: value for age, value in zip(figures.ages, figures.values, strict=True)})
    entry_ages = [age for age in years[0] if all(age in year for year in years)]
    return [replace(column, select={age: np.array([year[age] for year in years]) for age in entry_ages})]


def join_select_columns(columns: Sequence[AgeColumn]) -> list[AgeColumn]:
    """The select columns of a table become part of its ultimate column."""
    if not any("[" in label for column in columns for label in column.labels):
        return list(columns)
    return [column for _, members in groupby(columns, lambda each: each.table) for column in _joined(list(members))]
