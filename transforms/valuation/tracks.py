"""The runs of ages that one life or a couple passes through. They do not depend on interest."""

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


def tracks_of(x: Mortality, y: Mortality | None, couples: pl.DataFrame | None) -> Tracks:
    """`couples` holds the pairs of age_x and age_y that will be valued."""
    if y is None or couples is None:
        return Tracks(x.database, {"x": _of_one_life(x.tracks)})
    assert y.database is x.database, "an id means a table only in its own database"
    joint = x.database.query("models/joint_tracks", {"mortality_id_x": x.id, "mortality_id_y": y.id}, couples=couples)
    return Tracks(x.database, {"x": _of_one_life(x.tracks), "y": _of_one_life(y.tracks), "joint": joint})
