"""The first task, which writes nothing, and the lock that follows it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tarifwerk.config.errors import at

from ..export.workbooks import chosen_tables, refuse_large_workbook
from ..runtime.cluster import dask_client
from ..runtime.runner import TaskReport
from ..store.release import newest_version, undamaged_release
from ..store.staging import BookFolder, locked_book_folder, refuse_twin
from .book_files import BookFiles
from .deliver import destination
from .disk_space import refuse_without_disk_space
from .fetch import fetch
from .partitions import Builder


def load(book: BookFiles, store: Path, force: bool = False, dask: str | None = None) -> TaskReport:
    """Reads the book and its files, loads the mortality tables into DuckDB, and plans the jobs."""
    plan = book.plan
    if "xlsx" in plan.book.output.formats:
        planned = (partition for job in plan.jobs for partition in job.partitions)
        with at(plan.book_file.name):
            chosen = chosen_tables(plan.tables, plan.book.output.sheets or ())
            refuse_large_workbook(((one.table, one.rows, one.axes) for one in planned), chosen)
    refuse_twin(store, plan.book.name)
    if plan.book.deliver:
        with at(plan.book_file.name):
            destination(plan.book.deliver, book.path, store / plan.book.name)
    previous = undamaged_release(newest_version(store / plan.book.name))
    refuse_without_disk_space(Builder(plan, store, None if force else previous), store)
    if dask:
        with dask_client(dask):
            pass
    lines = [f"{section} is read from {source}" for section, source in plan.sources.items()]
    return TaskReport("\n".join([*lines, f"{plan.book.name} has {len(plan.tables)} tables."]))


@contextmanager
def locked_for(book: BookFiles, store: Path, force: bool) -> Iterator[tuple[BookFiles, BookFolder]]:
    """A book that changed during the wait is loaded again: it may be older than a release that came meanwhile."""
    while True:
        with locked_book_folder(store, book.plan.book.name) as folder:
            if book.inputs.have_changed():
                fetch(book := BookFiles(book.path), store, force)
                load(book, store, force)
            if book.plan.book.name == folder.path.name:
                yield book, folder
                return
