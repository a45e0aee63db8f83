"""Adds releases to a store and removes them, so that readers see each whole or not at all."""

import errno
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import IO, TYPE_CHECKING

from tarifwerk.config.errors import BadInput

from ..runtime.retry import with_retries
from ..runtime.terminal import say
from .release import LATEST, VERSION, newest_version, read_pointer, versions

if TYPE_CHECKING:
    from filelock import BaseFileLock

LOCK = ".lock"
# Outlives the release that it names, so that no number is given twice.
HIGHEST = ".highest"
# All that starts like this is unfinished work, and may go whenever the lock is free.
SCRATCH = ".stage"
# How shares and FUSE mounts say that they sync no folders. A fault of the disk is none of these.
CANNOT_SYNC = (
    errno.EINVAL,
    errno.ENOTSUP,
    errno.EOPNOTSUPP,
    errno.ENOSYS,
    errno.EBADF,
    errno.EACCES,
    errno.EPERM,
    errno.EISDIR,
)


@contextmanager
def durable_file(path: Path) -> Iterator[IO[bytes]]:
    """What is written is on the disk when the block ends."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def write_durably(path: Path, content: bytes) -> None:
    with durable_file(path) as file:
        file.write(content)


def _sync_folder(folder: Path) -> None:
    # Windows cannot open a folder, and NTFS journals its entries itself.
    if sys.platform == "win32":
        return
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in CANNOT_SYNC:
            raise


def _number(version: str | None) -> int:
    return int(version[1:]) if version and VERSION.fullmatch(version) else 0


class BookFolder:
    """One book's folder, while this process holds its lock."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # A cluster's workers can outlive a killed run, and must not write into the next run's stage.
        self.stage = path / f"{SCRATCH}-{os.urandom(4).hex()}"

    @property
    def versions(self) -> list[str]:
        return versions(self.path.parent, self.path.name)

    @property
    def newest(self) -> Path | None:
        return newest_version(self.path)

    @property
    def next_version(self) -> str:
        return f"v{self._highest + 1}"

    def recover(self) -> None:
        """A killed run leaves a stage, or a release that LATEST does not name yet. A user may delete one."""
        self.sweep()
        newest = next(reversed(self.versions), None)
        if newest != self._named_in(LATEST):
            if self._highest > _number(self._named_in(HIGHEST)):
                self._point(HIGHEST, f"v{self._highest}")
            if newest:
                self._point(LATEST, newest)
            else:
                with_retries((self.path / LATEST).unlink)

    def sweep(self) -> None:
        """What cannot be removed now harms nobody, and is tried again by the next run."""
        for leftover in self.path.glob(f"{SCRATCH}*"):
            shutil.rmtree(leftover, ignore_errors=True)
            with suppress(OSError):
                leftover.unlink()

    def commit(self, staged: Path, version: str) -> Path:
        """Can be called again after a fault. Nothing needs disk space once the release is visible."""
        release = self.path / version
        latest = self._pending(LATEST, version)
        if not release.exists():
            for folder, _, _ in os.walk(staged):
                _sync_folder(Path(folder))
            self._point(HIGHEST, version)
            with_retries(partial(staged.rename, release))
        _sync_folder(self.path)
        self._replace(latest, LATEST)
        _sync_folder(self.path.parent)
        return release

    def remove(self, version: str) -> None:
        with_retries(partial((self.path / version).rename, self.path / f"{self.stage.name}-{version}"))
        _sync_folder(self.path)
        self.sweep()

    @property
    def _highest(self) -> int:
        return max(map(_number, [*self.versions, self._named_in(LATEST), self._named_in(HIGHEST)]))

    def _named_in(self, pointer: str) -> str | None:
        return read_pointer(self.path / pointer) if (self.path / pointer).exists() else None

    def _pending(self, pointer: str, version: str) -> Path:
        pending = self.path / f"{SCRATCH}-{pointer}"
        write_durably(pending, f"{version}\n".encode())
        return pending

    def _replace(self, pending: Path, pointer: str) -> None:
        with_retries(partial(pending.replace, self.path / pointer))
        _sync_folder(self.path)

    def _point(self, pointer: str, version: str) -> None:
        self._replace(self._pending(pointer, version), pointer)


def refuse_twin(store: Path, book: str) -> None:
    for entry in store.iterdir() if store.is_dir() else ():
        if entry.name != book and entry.name.lower() == book.lower():
            raise BadInput(
                f'{store} holds "{entry.name}", which Windows and macOS cannot tell from "{book}". '
                f'Write name = "{entry.name}" in the book, or take another name.'
            )


def _acquire(folder: Path, wait: bool) -> "BaseFileLock | None":
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK, thread_local=False)
    told = False
    while True:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=1 if wait else 0)
            return lock
        except FileNotFoundError:
            # A failed first publication takes its folders away. Anything else would fail here again.
            folder.mkdir(parents=True, exist_ok=True)
        except Timeout:
            if not wait:
                return None
            if not told:
                say(f"Waiting for another run that is writing to {folder}.")
                told = True


@contextmanager
def locked_book_folder(store: Path, book: str) -> Iterator[BookFolder]:
    """Waits for other publishers of the book. The system frees the lock when its holder dies."""
    book_folder = BookFolder(store / book)
    new_folders = [book_folder.path, *takewhile(lambda folder: not folder.exists(), book_folder.path.parents)]
    lock = _acquire(book_folder.path, wait=True)
    assert lock
    try:
        refuse_twin(store, book)
        book_folder.recover()
        yield book_folder
    finally:
        book_folder.sweep()
        # A first publication that failed leaves nothing. Windows lets a lock's file go only once it is
        # free; elsewhere it must go before, so that nobody can hold it as it goes.
        is_empty = {entry.name for entry in book_folder.path.iterdir()} <= {LOCK}
        if sys.platform == "win32":
            lock.release()
        if is_empty:
            with suppress(OSError):
                (book_folder.path / LOCK).unlink(missing_ok=True)
                for folder in new_folders:
                    folder.rmdir()
        lock.release()


def clear_leftovers(folder: Path) -> None:
    """For a run that has nothing to publish, and so neither waits for the lock nor needs the right to write."""
    with suppress(OSError):
        if any(folder.glob(f"{SCRATCH}*")) and (lock := _acquire(folder, wait=False)):
            try:
                BookFolder(folder).sweep()
            finally:
                lock.release()
