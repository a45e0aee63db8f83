"""A mortality table that is loaded into a run's database, and ready for pricing."""

import hashlib
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import polars as pl

from tarifwerk.config.metadata import MortalityRecord

from ..arrays import Floats, Whole
from ..database import Database

RATES_SCHEMA = pl.Schema({"path": pl.Int32, "age": pl.Int32, "qx": pl.Float64, "lx": pl.Float64})
Paths = dict[int, Floats]  # death rates, by the age that they start at
PathsInYear = Callable[[int, Collection[int]], Paths]


def as_frame(paths: Paths, lx: Floats | None = None) -> pl.DataFrame:
    """Of closed paths."""
    firsts = sorted(paths)
    lengths = [len(paths[first]) for first in firsts]
    return pl.DataFrame(
        {
            "path": np.repeat(firsts, lengths),
            "age": np.concatenate([first + np.arange(len(paths[first])) for first in firsts]),
            "qx": np.concatenate([paths[first] for first in firsts]),
            "lx": [None] * sum(lengths) if lx is None else lx,
        },
        schema=RATES_SCHEMA,
    )


@dataclass(frozen=True, eq=False)
class Mortality:
    """Closed death rates along one path for all entry ages, or along one path for each.

    `rates` has RATES_SCHEMA and is sorted by path and age. A path is named by its first age, has no
    gap, and has qx = 1 at its last age and nowhere else. A book's paths start at consecutive ages.
    `lx` is null unless the table was given as survivors.
    """

    name: str
    rates: pl.DataFrame
    database: Database
    id: int  # its mortality_id there
    record: MortalityRecord = field(default_factory=MortalityRecord)
    warnings: tuple[str, ...] = ()
    # Of a generational table: its closed paths for those who have some entry ages in a calendar year.
    paths_in_year: PathsInYear | None = None

    @classmethod
    def load(cls, database: Database, name: str, rates: pl.DataFrame, **more: Any) -> Self:
        return cls(name, rates, database, database.load_mortality(rates), **more)

    @property
    def in_year(self) -> "Callable[[int, Collection[int]], Mortality] | None":
        """`paths_in_year`, as a table that is loaded."""
        if (paths := self.paths_in_year) is None:
            return None
        return lambda year, ages: Mortality.load(self.database, self.name, as_frame(paths(year, ages)))

    @cached_property
    def paths(self) -> Paths:
        firsts, starts = np.unique(self.rates["path"].to_numpy(), return_index=True)
        return dict(zip(firsts.tolist(), np.split(self.rates["qx"].to_numpy(), starts[1:]), strict=True))

    def paths_from(self, ages: Collection[int], year: int | None = None) -> Paths:
        """The rates ahead of those entry ages that it has. A generational table takes them to be lived in `year`."""
        ages = [age for age in ages if self.ages[0] <= age <= self.ages[-1]]
        if year is not None and self.paths_in_year and ages:
            return self.paths_in_year(year, ages)
        if self.has_one_path:
            return {age: self.paths[self.ages[0]][age - self.ages[0] :] for age in ages}
        return {age: self.paths[age] for age in ages}

    @cached_property
    def has_one_path(self) -> bool:
        return self.rates["path"].n_unique() == 1

    @cached_property
    def ages(self) -> list[int]:
        """The entry ages, which a grid holds."""
        return self.rates["age" if self.has_one_path else "path"].unique(maintain_order=True).to_list()

    @cached_property
    def last_age(self) -> int:
        return int(self.rates["age"].sort()[-1])

    @cached_property
    def tracks(self) -> pl.DataFrame:
        """The rows of sql/models/single_tracks.sql."""
        return self.database.query("models/single_tracks", {"mortality_id": self.id})

    def last_age_from(self, entry_age: pl.Expr) -> pl.Expr:
        if self.has_one_path:
            return pl.lit(self.last_age, pl.Int32)
        paths = self.rates.group_by("path").agg(pl.max("age"))
        return entry_age.replace_strict(paths["path"], paths["age"], default=0)

    @cached_property
    def _by_path_and_age(self) -> Floats:
        """lx and qx. One more path and one more age hold no one."""
        table = np.zeros((2, self.ages[-1] + 2, self.last_age + 2))
        table[1] = 1
        paths, ages = self.tracks.select("track", "age").to_numpy().T
        table[:, paths, ages] = self.tracks.select("survivors", "qx").to_numpy().T
        return table

    def at(self, entry_ages: Whole, ages: Whole) -> tuple[Floats, Floats]:
        """lx and qx at whole ages, on the paths of some entry ages."""
        lx, qx = self._by_path_and_age
        path = self.ages[0] if self.has_one_path else np.minimum(entry_ages, len(lx) - 1)
        place = path * lx.shape[1] + np.minimum(ages, self.last_age + 1)
        return lx.take(place), qx.take(place)

    def path_from(self, entry_age: int) -> pl.DataFrame:
        """age, qx and lx from an entry age to the end of its life."""
        path = self.ages[0] if self.has_one_path else entry_age
        rows = self.tracks.filter(pl.col("track") == path, pl.col("age") >= entry_age)
        return rows.select("age", "qx", lx="survivors")

    @cached_property
    def fingerprint(self) -> str:
        """For a job's cache key."""
        return hashlib.sha256(self.name.encode() + self.rates.to_numpy().tobytes()).hexdigest()
