"""What a reader needs of a store, whether it is a folder or has an address."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from tarifwerk.config.addresses import is_address

from .release import BOOK_LIST, Release, StorePath, books, open_release, versions


class Store(Protocol):
    def open(self, book: str | None, version: str | int | None) -> Release: ...

    def versions(self, book: str) -> list[str]: ...


@dataclass(frozen=True)
class LocalStore:
    path: StorePath

    def open(self, book: str | None, version: str | int | None) -> Release:
        return open_release(self.path, book, version)

    def versions(self, book: str) -> list[str]:
        return versions(self.path, book)


def store_at(where: StorePath) -> Store:
    """A site's folder has no LATEST, so it is read as it would be from the web."""
    if (isinstance(where, str) and is_address(where)) or (Path(where, BOOK_LIST).is_file() and not books(where)):
        from .remote import RemoteStore

        return RemoteStore(os.fspath(where))
    return LocalStore(where)
