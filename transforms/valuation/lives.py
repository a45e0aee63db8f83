"""Whom a payment can depend on: one life or a couple, their states and moves, or a spouse not yet known."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import polars as pl

from tarifwerk.config.lives import ACTIVE

from ..mortality.move_rates import MoveRates
from ..mortality.table import Mortality
from .tracks import Group, Tracks, tracks_of

# Who is `alive`: whether x is, and whether y is.
ALIVE = {"both": (True, True), "x": (True, False), "y": (False, True), "none": (False, False)}


@dataclass(frozen=True, eq=False)
class Transition:
    """A plan's move, set on its rates. The dates are in years since entry, as expressions over the model points."""

    leaves: tuple[str, ...]
    to: str
    life: str  # who moves, and whose age counts
    condition: str  # a status
    rates: MoveRates
    times_a_year: int
    start: pl.Expr
    end: pl.Expr


@dataclass(frozen=True, eq=False)
class UnnamedSpouse:
    table: Mortality
    age_difference: int
    married: MoveRates


@dataclass(frozen=True, eq=False)
class Lives:
    """With the entry ages that are asked for."""

    x: Mortality
    ages_x: list[int]
    y: Mortality | None = None
    ages_y: list[int] | None = None
    couples: pl.DataFrame | None = None  # age_x and age_y, where only these pairs will be valued
    months: Mapping[str, list[float]] = field(default_factory=dict)  # of age at entry, for a life that has any
    other_states: Mapping[str, Mortality | None] = field(default_factory=dict)  # None for one that ends the plan
    moves: tuple[Transition, ...] = ()
    spouse: UnnamedSpouse | None = None
    has_changes_within_years: bool = False  # dates with months, or instalments that add up to a benefit

    @property
    def has_whole_years(self) -> bool:
        """Then nothing but a death happens between two anniversaries."""
        return not (self.months or self.moves or self.spouse or self.has_changes_within_years)

    @cached_property
    def states(self) -> dict[str, Mortality]:
        """Those in which the plan goes on, with x's table in each."""
        return {ACTIVE: self.x} | {name: table for name, table in self.other_states.items() if table}

    @cached_property
    def all_states(self) -> list[str]:
        """Those that end the plan come last."""
        return list({**self.states, **self.other_states})

    @property
    def named(self) -> dict[Group, Mortality]:
        return {"x": self.x, "y": self.y} if self.y else {"x": self.x}

    @property
    def tables(self) -> list[Mortality]:
        return [*self.states.values(), *filter(None, [self.y, self.spouse.table if self.spouse else None])]

    def on(self, other: Callable[[Mortality, str], Mortality]) -> Self:
        """With another table for each, which is given with its life: x, y or spouse."""
        return replace(
            self,
            x=other(self.x, "x"),
            y=self.y and other(self.y, "y"),
            other_states={name: table and other(table, "x") for name, table in self.other_states.items()},
            spouse=self.spouse and replace(self.spouse, table=other(self.spouse.table, "spouse")),
        )

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The key columns that hold entry ages, with their values."""
        axes: dict[str, list[Any]] = {}
        for life, ages in (("x", self.ages_x), ("y", self.ages_y)):
            axes |= {f"age_{life}": ages} if ages else {}
            axes |= {f"months_{life}": self.months[life]} if life in self.months else {}
        return axes

    def cells(self) -> pl.DataFrame:
        """Every entry age or pair, in key order."""
        cells, *others = (pl.DataFrame({name: values}).cast({pl.Int64: pl.Int32}) for name, values in self.axes.items())
        for other in others:
            cells = cells.join(other, how="cross", maintain_order="left_right")
        return cells

    def years_left(self, group: Group) -> pl.Expr:
        """The policy years at whose start the life or couple can be alive."""
        if group == "joint":
            return pl.min_horizontal(self.years_left("x"), self.years_left("y"))
        age, tables = pl.col(f"age_{group}"), self.states.values() if group == "x" else filter(None, [self.y])
        return pl.max_horizontal(table.last_age_from(age) + 1 - age for table in tables)

    @property
    def lifetime(self) -> pl.Expr:
        """The policy years at whose start anyone can be alive."""
        return pl.max_horizontal(self.years_left("x"), self.years_left("y") if self.y else 0)

    @property
    def cache_key(self) -> list[object]:
        rates = [*(move.rates for move in self.moves), *([self.spouse.married] if self.spouse else [])]
        return [[table.fingerprint for table in self.tables], self.axes, [(r.by, r.first, r.values) for r in rates]]

    @property
    def track_years(self) -> int:
        return self.tracks.years.height

    @cached_property
    def tracks(self) -> Tracks:
        couples = self.couples
        if couples is None and self.ages_y:
            every_x, every_y = (list(range(ages[0], ages[-1] + 1)) for ages in (self.ages_x, self.ages_y))
            couples = Lives(self.x, every_x, self.y, every_y).cells()
        return tracks_of(self.x, self.y, couples)
