"""The runs of ages that one life or a couple passes through. They do not depend on interest."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import numpy.typing as npt
import polars as pl

from ..database import Database
from ..mortality.table import Mortality

Group = Literal["x", "y", "joint", "certain"]
Years = npt.NDArray[np.int32]  # whole years, one for each point
AGES: dict[Group, list[str]] = {"x": ["age_x"], "y": ["age_y"], "joint": ["age_x", "age_y"], "certain": []}


class Place(NamedTuple):
    """Where each model point enters its track."""

    row: Years
    years_before: Years
    years_left: Years


class Tracks:
    def __init__(self, database: Database, groups: dict[Group, pl.DataFrame]) -> None:
        """Each frame is sorted by track and age, and has the group's ages, is_entry and the columns below."""
        self.database = database
        position = pl.int_range(pl.len(), dtype=pl.Int32)
        self.years = pl.concat(
            frame.select(
                pl.col("mean_age", "survivors", "qx", "qy").cast(pl.Float64),
                years_before=position.over("track"),
                years_left=position.reverse().over("track") + 1,
            )
            for frame in groups.values()
        ).rechunk()
        self._rows: dict[Group, Years] = {}  # indexed by entry ages
        first_row = 0
        for group, frame in groups.items():
            ages = tuple(frame[name].filter(frame["is_entry"]).to_numpy() for name in AGES[group])
            self._rows[group] = np.zeros([age.max() + 1 for age in ages], np.int32)
            if ages:
                self._rows[group][ages] = first_row + frame["is_entry"].arg_true().to_numpy()
            first_row += frame.height

    def locate(self, group: Group, model_points: pl.DataFrame) -> Place:
        row = self._rows[group][tuple(model_points[name].to_numpy() for name in AGES[group])]
        row = np.broadcast_to(row, model_points.height)
        return Place(row, self.years["years_before"].to_numpy()[row], self.years["years_left"].to_numpy()[row])


def _of_one_life(tracks: pl.DataFrame) -> pl.DataFrame:
    return tracks.with_columns(age_x="age", age_y="age", mean_age="age", qy=0.0)


def certain_tracks(database: Database, years: int) -> Tracks:
    """A life that cannot die in these years, on which an annuity is an annuity certain."""
    ages = pl.DataFrame({"age": range(years)})
    return Tracks(database, {"certain": _of_one_life(ages.with_columns(track=0, qx=0.0, survivors=1.0))})


@dataclass(frozen=True, eq=False)
class Lives:
    """One life or a couple, and the entry ages that are asked for."""

    x: Mortality
    ages_x: list[int]
    y: Mortality | None = None
    ages_y: list[int] | None = None
    couples: pl.DataFrame | None = None  # age_x and age_y, where only these pairs will be valued

    def cells(self, ages_x: list[int] | None = None) -> pl.DataFrame:
        """Every entry age or pair, in key order."""
        cells = pl.DataFrame({"age_x": ages_x or self.ages_x}, schema={"age_x": pl.Int32})
        if self.ages_y is None:
            return cells
        ages_y = pl.DataFrame({"age_y": self.ages_y}, schema={"age_y": pl.Int32})
        return cells.join(ages_y, how="cross", maintain_order="left_right")

    def axes(self, ages_x: list[int]) -> dict[str, list[int]]:
        return {"age_x": ages_x} | ({"age_y": self.ages_y} if self.ages_y else {})

    def years_left(self, group: Group, cells: pl.DataFrame) -> pl.Expr:
        """The years from entry in which the life or couple can be alive."""
        return pl.lit(pl.Series(self.tracks.locate(group, cells).years_left))

    @property
    def cache_key(self) -> list[object]:
        return [self.x.fingerprint, self.ages_x, self.y and self.y.fingerprint, self.ages_y]

    @property
    def track_years(self) -> int:
        return self.tracks.years.height

    @cached_property
    def tracks(self) -> Tracks:
        database, x = self.x.database, _of_one_life(self.x.tracks)
        if self.y is None or self.ages_y is None:
            return Tracks(database, {"x": x})
        couples = self.couples
        if couples is None:
            every_x, every_y = (list(range(ages[0], ages[-1] + 1)) for ages in (self.ages_x, self.ages_y))
            couples = Lives(self.x, every_x, self.y, every_y).cells()
        assert self.y.database is database, "an id means a table only in its own database"
        tables = {"mortality_id_x": self.x.id, "mortality_id_y": self.y.id}
        joint = database.query("models/joint_tracks", tables, couples=couples)
        return Tracks(database, {"x": x, "y": _of_one_life(self.y.tracks), "joint": joint})
