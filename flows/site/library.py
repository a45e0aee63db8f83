"""The releases of a store as the server finds them now. What it has read is kept until the files change."""

from functools import lru_cache
from pathlib import Path

from fastapi import HTTPException

from tarifwerk.config.errors import BadInput, suggestion

from ..store.release import MANIFEST, DamagedRelease, books, versions
from .pages import BookListing, Summary
from .public_release import PublicRelease, latest_of, public_release
from .views import View


class Library:
    def __init__(self, store: Path, only_book: str | None, with_inputs: bool) -> None:
        self.store, self.only_book = store, only_book
        self._public = lru_cache(maxsize=8)(lambda path, stamp: public_release(path, with_inputs))
        self._summary = lru_cache(maxsize=10_000)(lambda path, stamp: Summary.of(public_release(path, False).release))
        self._view = lru_cache(maxsize=32)(lambda public, table: View(public, public.release.tables[table]))

    def books(self) -> list[str]:
        return [book for book in books(self.store) if self.only_book in (None, book)]

    def _stamped(self, book: str, version: str) -> tuple[Path, tuple[int, int]]:
        """A store can be emptied and filled again, so a version's name is not enough to know it by."""
        path = self.store / book / version
        try:
            status = (path / MANIFEST).stat()
        except OSError:
            raise DamagedRelease(f"{path / MANIFEST} is missing.") from None
        return path, (status.st_mtime_ns, status.st_size)

    def public(self, book: str, version: str) -> PublicRelease:
        if book not in (known := self.books()):
            raise HTTPException(404, f'there is no book "{book[:64]}". {suggestion(book[:64], known)}')
        # In this order: a release that comes in between is in its folder before LATEST names it.
        version = latest_of(self.store, book) if version == "latest" else version
        if version not in (known := versions(self.store, book)):
            raise HTTPException(404, f'{book} has no version "{version[:64]}". It has: {", ".join(known)}, latest.')
        try:
            return self._public(*self._stamped(book, version))
        except BadInput as error:
            raise DamagedRelease(str(error)) from None

    def view(self, book: str, version: str, table: str) -> View:
        public = self.public(book, version)
        if table not in (known := public.release.tables):
            raise HTTPException(404, f'{book} offers no table "{table[:64]}". {suggestion(table[:64], known)}')
        return self._view(public, table)

    def entry(self, book: str) -> BookListing:
        found = []
        for version in versions(self.store, book):
            try:
                found.append(self._summary(*self._stamped(book, version)))
            except BadInput:
                found.append(Summary(version))
        return BookListing(book, found, latest_of(self.store, book))
