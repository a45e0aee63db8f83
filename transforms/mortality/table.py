"""A mortality table that is loaded into a run's database, and ready for pricing."""

import hashlib
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import polars as pl

from tarifwerk.config.metadata import MortalityRecord

from ..database import Database

RATES_SCHEMA = pl.Schema({"path": pl.Int32, "age": pl.Int32, "qx": pl.Float64, "lx": pl.Float64})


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
    # Of a generational table: its paths for those who have some entry ages in a calendar year.
    in_year: "Callable[[int, Collection[int]], Mortality] | None" = None

    @classmethod
    def load(cls, database: Database, name: str, rates: pl.DataFrame, **more: Any) -> Self:
        return cls(name, rates, database, database.load_mortality(rates), **more)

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

    def path_from(self, entry_age: int) -> pl.DataFrame:
        """age, qx and lx from an entry age to the end of its life."""
        path = self.ages[0] if self.has_one_path else entry_age
        rows = self.tracks.filter(pl.col("track") == path, pl.col("age") >= entry_age)
        return rows.select("age", "qx", lx="survivors")

    @cached_property
    def fingerprint(self) -> str:
        """For a job's cache key."""
        return hashlib.sha256(self.name.encode() + self.rates.to_numpy().tobytes()).hexdigest()
