"""Feeds the files of a release, staged or published, to the SQL checks."""

import random
from collections.abc import Sequence
from functools import cache, lru_cache, partial
from pathlib import Path

import polars as pl

from tarifwerk.config.dictionary import MODE_KEYS
from tarifwerk.transforms.quality.checks import SPOT_CHECK, Axes, Failure, Rows, checks_of

from ..store.release import Release, StoredPart
from ..store.table_files import read_parquet

SPOT_CELLS = 12
# Planning a query takes as long as running it over 100,000 rows, so small files are checked together.
BATCH_ROWS = 720_000


def in_batches(parts: Sequence[StoredPart]) -> list[list[StoredPart]]:
    """Runs of a table's files that differ in their rates of interest alone."""

    def kind(part: StoredPart) -> object:
        return part.table, {**part.axes, "interest": None} if "interest" in part.axes else part.number

    batches: list[list[StoredPart]] = []
    for part in sorted(parts, key=lambda part: (part.table, part.number)):
        if batches and kind(batches[-1][0]) == kind(part) and sum(p.rows for p in batches[-1]) + part.rows < BATCH_ROWS:
            batches[-1].append(part)
        else:
            batches.append([part])
    return batches


class Checker:
    def __init__(self, release: Release) -> None:
        self.release = release
        # Many files are checked against the same few small ones.
        self._read_shared = lru_cache(maxsize=4)(read_parquet)

    def check_batch(self, parts: Sequence[StoredPart]) -> list[Failure]:
        frames = [read_parquet(self._path(part)) for part in parts]
        counts = [
            (f.height, p.rows_expected) for f, p in zip(frames, parts, strict=True) if p.rows_expected is not None
        ]
        axes = dict(parts[0].axes)
        if "interest" in axes:
            axes["interest"] = [rate for part in parts for rate in part.axes["interest"]]
        table, other_table = self.release.tables[parts[0].table], cache(partial(self._rows_beside, parts, axes))
        return list(Rows(table, pl.concat(frames, rechunk=False), other_table, axes, counts).failures())

    def check_spots(self, name: str) -> list[Failure]:
        """The last cell and some drawn by lot, from the first file, the last and one drawn by lot."""
        table = self.release.tables[name]
        parts = [part for part in self.release.parts[name] if part.rows]
        if SPOT_CHECK not in table.checks or not parts:
            return []
        lot = random.Random(parts[0].files["parquet"].sha256)
        paths = dict.fromkeys(map(self._path, (parts[0], parts[-1], lot.choice(parts))))
        cells = pl.concat(
            frame[[frame.height - 1, *lot.choices(range(frame.height), k=SPOT_CELLS // len(paths) - 1)]]
            for frame in map(read_parquet, paths)
            if frame.height
        )
        return list(Rows(table, cells, partial(self._rows_beside, parts, {}), {}, []).run(SPOT_CHECK))

    def names_of_checks(self) -> dict[str, list[str]]:
        return {
            name: checks_of(self.release.tables[name], parts[0].rows_expected is not None, parts[0].axes)
            for name, parts in self.release.parts.items()
        }

    def _path(self, part: StoredPart) -> Path:
        return self.release.path / part.files["parquet"].path

    def _rows_beside(self, parts: Sequence[StoredPart], axes: Axes, name: str) -> pl.DataFrame:
        """Another table's files from the same jobs; else its rows for the same rates and modes."""
        others = self.release.parts[name]
        if name in self.release.tables[parts[0].table].related.values():
            recipes = {part.recipe for part in parts}
            return pl.concat(read_parquet(self._path(other)) for other in others if other.recipe in recipes)
        shared = [key for key in MODE_KEYS if key in axes and key in others[0].axes]
        frames = []
        for other in others:
            if all(set(axes[key]).intersection(other.axes[key]) for key in shared):
                frame = self._read_shared(self._path(other))
                for key in shared:
                    frame = frame.filter(frame[key].is_in(axes[key]))
                frames.append(frame)
        return pl.concat(frames)
