"""The runs of ages that one life or a couple passes through. They do not depend on interest."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import polars as pl

from tarifwerk.transforms.database import query
from tarifwerk.transforms.lives import Mortality

Group = Literal["x", "y", "joint"]


@dataclass(frozen=True, eq=False)
class Tracks:
    # Sorted by track and age: the entry ages, track, mean_age, survivors, qx, qy and is_entry.
    years: pl.DataFrame
    ages: tuple[str, ...]

    @cached_property
    def entries(self) -> pl.DataFrame:
        """For each entry age or pair: its `row` in `years`, and its track's `years_before` and `years_left`."""
        position = pl.int_range(pl.len(), dtype=pl.Int32)
        located = self.years.select(
            *self.ages,
            row=position,
            years_before=position.over("track"),
            years_left=position.reverse().over("track") + 1,
        )
        return located.filter(self.years["is_entry"])

    def locate(self, points: pl.DataFrame) -> pl.DataFrame:
        if not self.ages:
            return self.entries[[0] * points.height]
        return points.select(self.ages).join(self.entries, on=self.ages, how="left", maintain_order="left")


def _of_one_life(survivors: pl.DataFrame, *ages: str) -> Tracks:
    years = survivors.select(
        *(pl.col("age").alias(name) for name in ages),
        "qx",
        "is_entry",
        track="path",
        mean_age=pl.col("age").cast(pl.Float64),
        survivors="lx",
        qy=0.0,
    )
    return Tracks(years, ages)


def certain_tracks(years: int) -> Tracks:
    """A life that cannot die in these years, on which an annuity is an annuity certain."""
    ages = pl.DataFrame({"age": range(years)})
    return _of_one_life(ages.with_columns(path=0, qx=0.0, lx=1.0, is_entry=pl.col("age") == 0))


@dataclass(frozen=True, eq=False)
class Lives:
    """One life or a couple, and the entry ages that are asked for."""

    x: Mortality
    ages_x: list[int]
    y: Mortality | None = None
    ages_y: list[int] | None = None

    def cells(self, ages_x: list[int] | None = None) -> pl.DataFrame:
        """Every entry age or pair, in key order."""
        cells = pl.DataFrame({"age_x": ages_x or self.ages_x}, schema={"age_x": pl.Int32})
        if self.ages_y is None:
            return cells
        ages_y = pl.DataFrame({"age_y": self.ages_y}, schema={"age_y": pl.Int32})
        return cells.join(ages_y, how="cross", maintain_order="left_right")

    def axes(self, ages_x: list[int]) -> dict[str, list[int]]:
        return {"age_x": ages_x} | ({"age_y": self.ages_y} if self.ages_y else {})

    @property
    def recipe(self) -> list[object]:
        return [self.x.fingerprint, self.ages_x, self.y and self.y.fingerprint, self.ages_y]

    @cached_property
    def tracks(self) -> dict[Group, Tracks]:
        x = _of_one_life(self.x.survivors, "age_x")
        if self.y is None or self.ages_y is None:
            return {"x": x}
        bounds = {
            "first_x": self.ages_x[0],
            "last_x": self.ages_x[-1],
            "first_y": self.ages_y[0],
            "last_y": self.ages_y[-1],
        }
        joint = query("models/joint_tracks", bounds, survivors_x=self.x.survivors, survivors_y=self.y.survivors)
        return {
            "x": x,
            "y": _of_one_life(self.y.survivors, "age_y"),
            "joint": Tracks(joint, ("age_x", "age_y")),
        }

    @property
    def track_years(self) -> int:
        return max(tracks.years.height for tracks in self.tracks.values())
