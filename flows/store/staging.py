"""Adds a release to a store so that readers see it whole or not at all."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from tarifwerk.flows.store.release import LATEST, versions

STAGE = ".stage"


def write_durably(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    # Windows cannot open a folder, and NTFS journals its entries itself.
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class Shelf:
    """One book's folder, while this process holds its lock."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.stage = folder / STAGE

    @property
    def newest(self) -> str | None:
        return next(reversed(versions(self.folder.parent, self.folder.name)), None)

    @property
    def next_version(self) -> str:
        return f"v{int((self.newest or 'v0')[1:]) + 1}"

    def recover(self) -> None:
        """A killed run leaves a stage, or a whole release that LATEST does not name yet."""
        shutil.rmtree(self.stage, ignore_errors=True)
        latest = self.folder / LATEST
        if self.newest and not (latest.is_file() and latest.read_bytes().strip() == self.newest.encode()):
            self._point_to(self.newest)

    def commit(self, version: str) -> Path:
        """Can be called again after a fault."""
        release = self.folder / version
        if not release.exists():
            for folder, _, _ in os.walk(self.stage):
                _sync_folder(Path(folder))
            self.stage.rename(release)
        _sync_folder(self.folder)
        self._point_to(version)
        return release

    def _point_to(self, version: str) -> None:
        draft = self.folder / f".{LATEST}"
        write_durably(draft, f"{version}\n".encode())
        draft.replace(self.folder / LATEST)
        _sync_folder(self.folder)


@contextmanager
def locked_shelf(store: Path, book: str) -> Iterator[Shelf]:
    """Waits for other publishers of the book. The system frees the lock when its holder dies."""
    shelf = Shelf(store / book)
    shelf.folder.mkdir(parents=True, exist_ok=True)
    with FileLock(shelf.folder / ".lock"):
        shelf.recover()
        try:
            yield shelf
        finally:
            shutil.rmtree(shelf.stage, ignore_errors=True)
