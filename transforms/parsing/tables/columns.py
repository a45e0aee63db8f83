"""One run of figures by age, with all that its file says about it."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...arrays import Floats
from ..formats.grid import Sheet
from . import vocabulary
from .ages import AgeLabel


class AgeCell(NamedTuple):
    age: AgeLabel | None
    age_text: str
    text: str | None
    place: str  # "row 12"


@dataclass(frozen=True)
class Traits:
    sex: str | None = None
    year: str | None = None
    measure: str | None = None
    per: int | None = None


@dataclass(frozen=True, eq=False)
class AgeColumn:
    """A column of a sheet, the rows of one key in a long file, a row under ages, or a part of XTbML."""

    sheet_name: str
    letter: str  # empty where the figures are not in a column
    labels: tuple[str, ...]  # its keys and headers, nearest first
    titles: tuple[str, ...]  # the lines above its block, nearest first
    traits: Traits
    block: tuple[Hashable, ...]  # columns of one block, sex and year are measures of one table
    where: str  # for messages: "column C"
    read_cells: Callable[[], list[AgeCell]]  # files may hold thousands of tables, so cells are read on demand
    sheet: Sheet | None = None
    select: Mapping[int, Floats] = field(default_factory=dict)  # by age at selection, in the unit of the cells
    notes: tuple[str, ...] = ()
    fault: str | None = None  # why it cannot be used
    is_measure_assumed: bool = False  # from the figures alone
    assumed_ages: str = ""  # the letter of its column of ages, if nothing but their counting shows them
    axis: str = "age"  # for messages. A curve's "ages" are terms, and those of lapses may be policy years
    age_header: str = ""
    year_header: str = ""  # in a long file

    @cached_property
    def cells(self) -> list[AgeCell]:
        return self.read_cells()

    @property
    def table(self) -> Hashable:
        return self.sheet_name, self.block, self.traits.sex, self.traits.year

    @property
    def place(self) -> str:
        sheet = f'sheet "{self.sheet_name}", ' if self.sheet_name else ""
        # Rows of parameters may stand between a column's name and its figures.
        named = [label for label in self.labels if len(self.labels) <= 4 or not re.fullmatch(r"-?[\d.]+", label)]
        labels = " / ".join(" ".join(label.split())[:70] for label in (named or self.labels)[:4])
        return f"{sheet}{self.where}" + (f' ("{labels}")' if labels else "")


def nearest(texts: Iterable[str], finder: Callable[[str], frozenset[str]]) -> str | None:
    """What the nearest text that says anything says, unless it names several."""
    for text in texts:
        if found := finder(text):
            return next(iter(found)) if len(found) == 1 else None
    return None


def _sex(texts: Sequence[str]) -> str | None:
    return nearest(texts, vocabulary.sexes_in) or ("total" if any(map(vocabulary.is_total, texts)) else None)


def read_traits(
    labels: Sequence[str], titles: Sequence[str], earlier: Sequence[str], sheet_name: str, by_title: bool
) -> Traits:
    """`earlier` holds the titles of the blocks above. `by_title` lets a title name the measure."""
    wider = [*titles, *earlier, sheet_name]
    measure = "other" if any(map(vocabulary.is_uncertainty, labels)) else nearest(labels, vocabulary.measures_in)
    if by_title and not any(map(vocabulary.measures_in, labels)):
        measure = nearest(wider, vocabulary.measures_in)
        # Titles speak loosely of deaths and of life expectancy.
        measure = None if measure in ("other", "dx", "Lx") else measure
    # "Survivors per 100,000" in a title says nothing about the rates.
    about_rates = [text for text in wider if not vocabulary.measures_in(text) & {"lx", "dx"}]
    per = nearest([*labels, *about_rates], vocabulary.units_in)
    return Traits(
        _sex([*labels, *titles]) or _sex([*earlier, sheet_name]),
        nearest([*labels, *titles[:1], sheet_name, *wider], vocabulary.own_years_in),
        measure,
        int(per) if per else None,
    )
