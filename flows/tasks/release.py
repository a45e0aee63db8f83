"""The steps of a publication. Prefect runs each as a task; `--direct` calls the same ones."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Protocol, TypeVar

from tarifwerk.config.errors import at
from tarifwerk.config.metadata import Changes
from tarifwerk.transforms.quality.checks import check_named

from ..export.summary import PublishResult
from ..export.workbooks import refuse_large_workbook, write_workbooks
from ..runtime.threads import Crew, LocalCrew
from ..store.datapackage import seal
from ..store.diff import changes_between, hold_back, no_comparison
from ..store.release import DamagedRelease, Release, read_release, refuse_address, versions
from ..store.staging import BookFolder, locked_book_folder, refuse_twin
from .build import Builder
from .check import Checker
from .disk_space import full_disk_in_words, refuse_without_disk_space
from .freshness import is_as_read, nothing_to_publish, unchanged_release
from .load import BuildPlan, read_edition
from .stage import Draft

T = TypeVar("T")


class RunStep(Protocol):
    def __call__(self, name: str, step: Callable[[], T]) -> T: ...


def directly(name: str, step: Callable[[], T]) -> T:
    return step()


def run_pipeline(
    book: Path,
    store: Path,
    force: bool = False,
    run: RunStep = directly,
    crew: Crew | None = None,
    accept: bool = False,
) -> PublishResult:
    """With `accept`, a release that the book's guard would hold back is published."""
    refuse_address(store)
    if not force and (result := nothing_to_publish(book, store)):
        return result
    with full_disk_in_words(store), ExitStack() as held:
        edition, book_folder = run("read", partial(_read_and_lock, book, store, force, held))
        # Another publisher may have done the work while this one waited for the lock.
        if not force and (release := unchanged_release(book, store)):
            return PublishResult.of(release, is_new=False)
        previous = _newest(store, edition)
        builder = Builder(edition, book_folder.stage, None if force else previous)
        draft = Draft(builder, book_folder.next_version, crew or LocalCrew())
        for name, step in draft.steps.items():
            run(name, step)
        changes = run("compare", partial(_compare, draft, book_folder, previous, accept))
        return PublishResult.of(run("publish", partial(_publish, draft, book_folder, changes)), is_new=True)


def publishable_edition(book: Path, store: Path, force: bool = False) -> BuildPlan:
    """Refuses all bad input that can be found without computing or writing."""
    edition = read_edition(book)
    if "xlsx" in edition.book.output.formats:
        partitions = (partition for job in edition.jobs for partition in job.partitions)
        with at(edition.book_file.name):
            refuse_large_workbook(
                (partition.table, partition.rows, len(partition.axes.get("age_y", ()))) for partition in partitions
            )
    refuse_twin(store, edition.book.name)
    previous = _newest(store, edition)
    refuse_without_disk_space(Builder(edition, store, None if force else previous), store)
    return edition


def _newest(store: Path, edition: BuildPlan) -> Release | None:
    try:
        newest = versions(store, edition.book.name)[-1:]
        return read_release(store / edition.book.name / newest[0]) if newest else None
    except DamagedRelease:
        return None


def _read_and_lock(book: Path, store: Path, force: bool, held: ExitStack) -> tuple[BuildPlan, BookFolder]:
    """What was read before the wait for the lock may be older than the release that came meanwhile."""
    edition = publishable_edition(book, store, force)
    while True:
        with ExitStack() as attempt:
            book_folder = attempt.enter_context(locked_book_folder(store, edition.book.name))
            if not is_as_read(book, edition.book_file, edition.inputs):
                edition = publishable_edition(book, store, force)
            if edition.book.name == book_folder.folder.name:
                held.enter_context(attempt.pop_all())
                return edition, book_folder


def _compare(draft: Draft, book_folder: BookFolder, previous: Release | None, accept: bool) -> Changes | None:
    if not book_folder.versions:
        return None
    staged = draft.staged()
    try:
        changes = changes_between(previous, staged) if previous else no_comparison(book_folder.versions[-1])
    except DamagedRelease:
        changes = no_comparison(book_folder.versions[-1])
    if (guard := draft.edition.book.guard) and not accept:
        hold_back(changes, staged, guard.max_change)
    return changes


def _publish(draft: Draft, book_folder: BookFolder, changes: Changes | None) -> Release:
    if not (book_folder.folder / draft.version).exists():
        staged = draft.staged()
        checks = Checker(staged).names_of_checks()
        rules = {check: check_named(check).rule for passed in checks.values() for check in passed}
        workbooks = write_workbooks(staged) if "xlsx" in draft.edition.book.output.formats else []
        seal(staged.with_manifest(changes=changes, checks=checks, rules=rules, other_files=workbooks))
    return read_release(book_folder.commit(draft.version))
