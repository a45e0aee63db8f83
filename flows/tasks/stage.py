"""The stage: the hidden folder through which the tasks of a run, and Dask's workers, hand on their work.

run.json                 the run's settings, written once
partitions/<table>.json  the files of each table that is built
changes.json             the comparison with the release before
release/                 what becomes vN
"""

import json
import threading
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from tarifwerk.config.errors import BadInput
from tarifwerk.transforms.parsing.basis import records

from ..store.checker import Checker
from ..store.datapackage import BOOK, write_inputs
from ..store.manifest import Manifest, StoredFile, StoredPartition
from ..store.release import Release, undamaged_release
from .book_files import BookFiles
from .build_plan import BuildPlan
from .freshness import software
from .partitions import Builder

RUN = "run.json"
RELEASE = "release"


@dataclass(frozen=True, eq=False)
class Stage:
    """A view of the folder. Its cached values must not be asked for until the tasks behind them have ended."""

    path: Path
    plan: BuildPlan
    version: str
    before: Path | None  # the newest release, if the book has one
    reuse: bool
    inputs: Mapping[str, StoredFile]

    @cached_property
    def previous(self) -> Release | None:
        return undamaged_release(self.before)

    @cached_property
    def builder(self) -> Builder:
        return Builder(self.plan, self.path / RELEASE, self.previous if self.reuse else None)

    @cached_property
    def release(self) -> Release:
        return self.release_of(self.plan.tables)

    @cached_property
    def checker(self) -> Checker:
        return Checker.of(self.release)

    def write(self, name: str, value: Any) -> None:
        (self.path / name).parent.mkdir(exist_ok=True)
        (self.path / name).write_text(json.dumps(value), encoding="utf-8")

    def read(self, name: str) -> Any:
        return json.loads((self.path / name).read_bytes())

    def record(self, table: str, partitions: Iterable[StoredPartition], built: Collection[int]) -> None:
        """`built` has the numbers of those that are not reused."""
        self.write(f"partitions/{table}.json", {"all": [one.to_json() for one in partitions], "built": [*built]})

    def built(self, table: str) -> set[int]:
        return set(self.read(f"partitions/{table}.json")["built"])

    def release_of(self, tables: Collection[str]) -> Release:
        """The staged files of some tables as a release, which can be read before it is sealed."""
        plan = self.plan
        entries = [entry for table in tables for entry in self.read(f"partitions/{table}.json")["all"]]
        manifest = Manifest(
            title=plan.book.title or plan.book.name,
            version=self.version,
            created=datetime.now(UTC).isoformat(timespec="seconds"),
            book=plan.book.name,
            software=software(),
            inputs=self.inputs,
            user_files=sorted(plan.inputs.user_files),
            downloads={address: found.record for address, found in plan.inputs.downloads.items()},
            mortality={name: life.record for name, life in plan.basis.lives.items()},
            curves=records(plan.basis.curves),
            rates=records(plan.basis.rates),
            display=plan.book.display.model_dump(exclude_none=True),
            csv_dialect=plan.book.output.csv_dialect,
            warnings=plan.notes.warnings,
            lists=plan.notes.lists,
            tables=[plan.tables[table] for table in tables],
            partitions=[StoredPartition.from_json(entry) for entry in entries],
        )
        return Release(self.path / RELEASE, manifest)


# Saves the process that made a stage from parsing its inputs a second time.
_made_here: dict[Path, Stage] = {}
_opening = threading.Lock()


@contextmanager
def new_stage(path: Path, plan: BuildPlan, version: str, before: Path | None, reuse: bool) -> Iterator[Path]:
    inputs = write_inputs(path / RELEASE, plan.book_file, plan.inputs.files.values())
    stage = Stage(path, plan, version, before, reuse, inputs)
    settings = {"software": software(), "version": version, "before": before and str(before.absolute()), "reuse": reuse}
    stage.write(RUN, settings | {"inputs": {name: vars(file) for name, file in inputs.items()}})
    _made_here[path] = stage
    try:
        yield path
    finally:
        del _made_here[path]


# Each run's stage has a name of its own, so a worker cannot take one run's book for another's.
@lru_cache(maxsize=2)
def _made_elsewhere(path: Path) -> Stage:
    try:
        run = json.loads((path / RUN).read_bytes())
    except FileNotFoundError:
        raise BadInput(f"a Dask worker cannot see {path}. Mount the store at the same path on each.") from None
    if run["software"] != software():
        raise BadInput("a Dask worker has other versions of Tarifwerk or its libraries. Install the same on each.")
    inputs = {name: StoredFile(**file) for name, file in run["inputs"].items()}
    book = BookFiles(path / RELEASE / BOOK, {name: path / RELEASE / file.path for name, file in inputs.items()})
    return Stage(path, book.plan, run["version"], run["before"] and Path(run["before"]), run["reuse"], inputs)


def open_stage(path: Path) -> Stage:
    if path in _made_here:
        return _made_here[path]
    with _opening:
        return _made_elsewhere(path)
