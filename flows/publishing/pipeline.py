"""The steps of a publication. Prefect runs each as a task; `--direct` calls the same ones."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

from tarifwerk.config.errors import BadInput, CheckFailed, at
from tarifwerk.flows.publishing.building import Builder
from tarifwerk.flows.publishing.checking import Checker
from tarifwerk.flows.publishing.crew import Crew, LocalCrew, in_threads
from tarifwerk.flows.publishing.derived import derived_frames
from tarifwerk.flows.publishing.edition import Edition, read_edition
from tarifwerk.flows.publishing.freshness import software, unchanged_release
from tarifwerk.flows.publishing.outcome import Outcome
from tarifwerk.flows.store.manifest import describe, seal, write_inputs
from tarifwerk.flows.store.release import DamagedRelease, Release, StoredPart, read_release, versions
from tarifwerk.flows.store.staging import Shelf, locked_shelf
from tarifwerk.flows.store.table_files import write_part
from tarifwerk.flows.terminal import size_in_words, with_progress
from tarifwerk.transforms.checks import rule_of
from tarifwerk.transforms.jobs import Step

T = TypeVar("T")
MOST_FAILURES = 5


class RunStep(Protocol):
    def __call__(self, name: str, step: Callable[[], T]) -> T: ...


def directly(name: str, step: Callable[[], T]) -> T:
    return step()


def run_pipeline(
    book: Path, store: Path, force: bool = False, run: RunStep = directly, crew: Crew | None = None
) -> Outcome:
    if not force and (release := unchanged_release(book, store)):
        return Outcome.of(release, is_new=False)
    edition = run("read", partial(read_edition, book))
    refuse_without_room(edition, store, force)
    with locked_shelf(store, edition.book.name) as shelf:
        # Another publisher may have done the work while this one waited for the lock.
        if not force and (release := unchanged_release(book, store)):
            return Outcome.of(release, is_new=False)
        draft = Draft(Builder(edition, shelf.stage, _reusable(edition, store, force)), shelf, crew or LocalCrew())
        run("load into DuckDB", draft.load)
        run("commutation", partial(draft.build, "commutation"))
        run("grids", draft.grids)
        run("check", draft.check)
        return Outcome.of(run("publish", draft.publish), is_new=True)


def _reusable(edition: Edition, store: Path, force: bool) -> Release | None:
    try:
        newest = [read_release(store / edition.book.name / v) for v in versions(store, edition.book.name)[-1:]]
    except DamagedRelease:
        return None
    return newest[0] if newest and not force else None


def refuse_without_room(edition: Edition, store: Path, force: bool) -> None:
    folder = next(path for path in (store.absolute(), *store.absolute().parents) if path.exists())
    if not folder.is_dir():
        raise BadInput(f"{folder}: this is a file, so it cannot hold the store. Give a folder with --store.")
    builder = Builder(edition, store, _reusable(edition, store, force))
    new_parts = [part for job in edition.jobs if not builder.earlier_parts(job) for part in job.parts]
    needed = sum(map(builder.estimated_bytes, new_parts))
    if needed > (free := shutil.disk_usage(folder).free):
        raise BadInput(
            f"{store}: the release needs about {size_in_words(needed)}, and the disk has {size_in_words(free)} "
            'free. Make room, take fewer rates or modes, or write formats = ["parquet"] under [output].'
        )


@dataclass
class Draft:
    """A release in the making. Each step can be run again after a passing fault."""

    builder: Builder
    shelf: Shelf
    crew: Crew
    about: dict[str, Any] = field(default_factory=dict)
    parts: dict[tuple[str, int], StoredPart] = field(default_factory=dict)
    unchecked: dict[tuple[str, int], StoredPart] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.edition = self.builder.edition
        self.version = self.shelf.next_version

    def load(self) -> None:
        edition = self.edition
        self.about = {
            "book": edition.book.name,
            "software": software(),
            "inputs": write_inputs(self.shelf.stage, edition.book_file, edition.inputs.files.values()),
            "user_files": sorted(edition.inputs.user_files),
            "mortality": {name: life.record for name, life in edition.lives.items()},
            "warnings": edition.warnings,
        }
        self.build("load")

    def build(self, step: Step) -> None:
        indexes = [index for index, job in enumerate(self.edition.jobs) if job.step == step]
        for parts, are_new in with_progress(self.crew.build(self.builder, indexes), len(indexes), step):
            for part in parts:
                self._add(part, are_new)

    def grids(self) -> None:
        self.build("grids")
        for name in self.edition.book.derived:
            table = self.edition.tables[name]
            with at(f"{self.edition.book_file.name}: derived.{name}"):
                for number, frame in enumerate(derived_frames(table, self.staged()), 1):
                    files = write_part(self.shelf.stage, table, number, frame, self.builder.formats)
                    self._add(StoredPart(name, number, frame.height, None, {}, {}, None, files), is_new=True)

    def check(self) -> None:
        """A reused file has passed these same checks, and its hash shows that it is the same."""
        checker, parts = Checker(self.staged()), list(self.unchecked.values())
        results = [
            *with_progress(self.crew.check(checker, parts), len(parts), "check"),
            *in_threads(checker.check_spots, sorted({part.table for part in parts})),
        ]
        if failures := [str(failure) for found in results for failure in found]:
            raise CheckFailed("\n".join(["nothing was released, because a check failed.", *failures[:MOST_FAILURES]]))

    def publish(self) -> Release:
        if not (self.shelf.folder / self.version).exists():
            staged = self.staged()
            checks = Checker(staged).names_of_checks()
            rules = {check: rule_of(check) for passed in checks.values() for check in passed}
            seal(staged, {"checks": checks, "rules": rules})
        return read_release(self.shelf.commit(self.version))

    def staged(self) -> Release:
        book, order = self.edition.book, list(self.edition.tables)
        parts = sorted(self.parts.values(), key=lambda part: (order.index(part.table), part.number))
        tables = self.edition.tables.values()
        return describe(self.shelf.stage, self.version, book.title or book.name, self.about, tables, parts)

    def _add(self, part: StoredPart, is_new: bool) -> None:
        self.parts[part.table, part.number] = part
        if is_new:
            self.unchecked[part.table, part.number] = part
