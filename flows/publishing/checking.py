"""Feeds the files of a release, staged or published, to the SQL checks."""

import random
from functools import lru_cache, partial
from pathlib import Path

import polars as pl

from tarifwerk.flows.store.release import Release, StoredPart
from tarifwerk.transforms.checks import SPOT_CELLS, SPOT_CHECK, Failure, checks_of, failures, spot_failures

SPOT_FILES = 3


def read_parquet(path: Path) -> pl.DataFrame:
    return pl.read_parquet(path, glob=False, hive_partitioning=False)


class Checker:
    def __init__(self, release: Release) -> None:
        self.release = release
        # Many files are checked against the same few small ones.
        self._read_shared = lru_cache(maxsize=8)(read_parquet)

    def check_part(self, part: StoredPart) -> list[Failure]:
        table = self.release.tables[part.table]
        other_table = partial(self._rows_beside, part)
        return list(failures(table, read_parquet(self._path(part)), part.rows_expected, part.axes, other_table))

    def check_spots(self, name: str) -> list[Failure]:
        """The last cell and some drawn by lot, from the first and last file and some between."""
        table = self.release.tables[name]
        parts = [part for part in self.release.parts[name] if part.rows]
        if SPOT_CHECK not in table.checks or not parts:
            return []
        lot = random.Random(parts[0].files["parquet"].sha256)
        chosen = {part.number: part for part in (parts[0], parts[-1], *lot.choices(parts, k=SPOT_FILES - 2))}
        frames = [read_parquet(self._path(part)) for part in chosen.values()]
        cells = pl.concat(
            frame[[frame.height - 1, *lot.choices(range(frame.height), k=SPOT_CELLS // len(frames) - 1)]]
            for frame in frames
            if frame.height
        )
        return list(spot_failures(table, cells, self._whole))

    def names_of_checks(self) -> dict[str, list[str]]:
        return {
            name: checks_of(self.release.tables[name], parts[0].rows_expected is not None, bool(parts[0].axes))
            for name, parts in self.release.parts.items()
        }

    def _path(self, part: StoredPart) -> Path:
        return self.release.path / part.files["parquet"].path

    def _whole(self, name: str) -> pl.DataFrame:
        return pl.concat(self._read_shared(path) for path in self.release.parquet(name))

    def _rows_beside(self, part: StoredPart, name: str) -> pl.DataFrame:
        """Another table's file from the same job; else its rows at the same rates of interest."""
        others = self.release.parts[name]
        if name in self.release.tables[part.table].related.values():
            return pl.concat(read_parquet(self._path(other)) for other in others if other.recipe == part.recipe)
        if "interest" not in part.axes or "interest" not in others[0].axes:
            return self._whole(name)
        rates = set(part.axes["interest"])
        frames = (self._read_shared(self._path(o)) for o in others if rates.intersection(o.axes["interest"]))
        return pl.concat(frame.filter(frame["interest"].is_in(part.axes["interest"])) for frame in frames)
