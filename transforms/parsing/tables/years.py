"""Columns that together make one table by age and year, be it of improvement or of mortality."""

from collections.abc import Sequence
from itertools import pairwise

from tarifwerk.config.errors import BadInput

from . import vocabulary
from .columns import AgeColumn


def year_of(column: AgeColumn) -> int:
    """0 for none, and for a period."""
    year = column.traits.year or ""
    return int(year) if year.isdecimal() else 0


def grouped_by_year(columns: Sequence[AgeColumn], titled_by_year: bool = False) -> list[list[AgeColumn]]:
    """Those that differ only in their year, in its order. With `titled_by_year` each may have its own title."""
    names = {label for column in columns for label in column.labels if str(year_of(column)) not in label}
    groups: dict[object, list[AgeColumn]] = {}
    for column in columns:
        texts = (column.sheet_name, *column.labels)
        # The 2020 in "Scale MP-2020" is part of a name, since it stands over other years as well.
        others = tuple(label for label in texts if str(year_of(column)) not in label or label in names)
        titles = tuple(title for title in column.titles if not (titled_by_year and vocabulary.years_in(title)))
        groups.setdefault((column.traits.sex, titles, others) if year_of(column) else column, []).append(column)
    found = []
    for members in groups.values():
        is_by_year = len({year_of(member) for member in members}) == len(members)
        found += [sorted(members, key=year_of)] if is_by_year else [[member] for member in members]
    return found


def refuse_missing_years(columns: Sequence[AgeColumn], subject: str, other_cure: str) -> None:
    """`other_cure` has a {} for a year."""
    for earlier, later in pairwise(map(year_of, columns)):
        if later != earlier + 1:
            raise BadInput(f"{subject} goes from {earlier} to {later}. Give every year, or {other_cure.format(later)}.")
