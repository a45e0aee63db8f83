"""The pipeline from a book to a release, and the Prefect flow `publish` that runs it."""

from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .export.summary import headlines, run_summary
from .runtime.files import DEFAULT_BOOK
from .runtime.notices import is_anyone_told
from .runtime.runner import DIRECT, Runner
from .store.release import PublishResult, default_store, refuse_address
from .tasks.book_files import BookFiles
from .tasks.build import build, commutation
from .tasks.check import check
from .tasks.compare import compare
from .tasks.deliver import deliver
from .tasks.disk_space import full_disk_in_words
from .tasks.fetch import fetch
from .tasks.freshness import nothing_to_publish
from .tasks.load import load, locked_for
from .tasks.notify import notify, telling_of_failure
from .tasks.release import release
from .tasks.stage import new_stage

if TYPE_CHECKING:
    from prefect import Flow

    publish: Flow[..., PublishResult]


def run_pipeline(
    book: BookFiles,
    store: Path,
    force: bool = False,
    accept: bool = False,
    dask: str | None = None,
    run: Runner = DIRECT,
) -> PublishResult:
    """`run` makes each step a Prefect task, or calls it directly."""
    refuse_address(store)
    if book.addresses:
        run(fetch, book, store, force)
    result = (None if force else nothing_to_publish(book, store)) or _publish(book, store, force, accept, dask, run)
    if book.deliver_section:
        book.has_tried_delivery = True
        result = replace(result, delivery=run(deliver, book.path, result.path))
    if is_anyone_told() and (result.is_new or (result.delivery and result.delivery.is_new)):
        run(notify, result)
    return result


def _publish(book: BookFiles, store: Path, force: bool, accept: bool, dask: str | None, run: Runner) -> PublishResult:
    run(load, book, store, force, dask)

    with full_disk_in_words(store), run.entering(locked_for, book, store, force) as (book, folder):
        # Another publisher may have done the work while this one waited for the lock.
        if not force and (unchanged := nothing_to_publish(book, store)):
            return unchanged
        plan, version = book.plan, folder.next_version

        with run.entering(new_stage, folder.stage, plan, version, folder.newest, reuse=not force) as stage:
            run.for_each(plan.basis_tables, commutation, stage)
            run.for_each(plan.other_tables, build, stage, dask)
            run.for_each(plan.each_table, check, stage, dask)
            run(compare, stage, accept)
            run(release, stage)

        return PublishResult(plan.book.name, version, folder.path / version, is_new=True)


def publish_flow(read_already: BookFiles | None = None) -> "Flow[..., PublishResult]":
    """The command reads a book before it starts Prefect, hands that reading on, and tells of a failure itself."""
    from .runtime.prefect_flow import PrefectRunner, as_flow, leave_summary

    @as_flow
    def publish(
        book: Path | None = None,
        store: Path | None = None,
        force: bool = False,
        accept: bool = False,
        dask: str | None = None,
    ) -> PublishResult:
        """Fetches a book's files, releases its tables unless the latest release holds them, and delivers them."""
        files, folder = read_already or BookFiles(Path(book or DEFAULT_BOOK)), Path(store or default_store())
        with nullcontext() if read_already else telling_of_failure(files, folder), PrefectRunner() as run:
            result = run_pipeline(files, folder, force, accept, dask, run)
            leave_summary(result.book, " | ".join(headlines(result)), run_summary(result))
        return result

    return publish


@cache
def __getattr__(name: str) -> Any:
    """`publish` is made at first use, since importing Prefect takes seconds that `--direct` should not pay."""
    if name != "publish":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return publish_flow()
