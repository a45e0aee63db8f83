"""The releases of a store as the server finds them now. What it has read is kept until the files change."""

from functools import lru_cache
from pathlib import Path

from fastapi import HTTPException

from tarifwerk.config.errors import BadInput, suggestion

from ..store.release import MANIFEST, DamagedRelease, books, versions
from .pages import Entry, Summary
from .public_release import Offer, latest_of, offer_of
from .views import View


class Library:
    def __init__(self, store: Path, only_book: str | None, with_inputs: bool) -> None:
        self.store, self.only_book = store, only_book
        self._offer = lru_cache(maxsize=8)(lambda path, stamp: offer_of(path, with_inputs))
        self._summary = lru_cache(maxsize=10_000)(lambda path, stamp: Summary.of(offer_of(path, False).release))
        self._view = lru_cache(maxsize=32)(lambda offer, table: View(offer, offer.release.tables[table]))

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

    def offer(self, book: str, version: str) -> Offer:
        if book not in (known := self.books()):
            raise HTTPException(404, f'there is no book "{book[:64]}". {suggestion(book[:64], known)}')
        # In this order: a release that comes in between is in its folder before LATEST names it.
        version = latest_of(self.store, book) if version == "latest" else version
        if version not in (known := versions(self.store, book)):
            raise HTTPException(404, f'{book} has no version "{version[:64]}". It has: {", ".join(known)}, latest.')
        try:
            return self._offer(*self._stamped(book, version))
        except BadInput as error:
            raise DamagedRelease(str(error)) from None

    def view(self, book: str, version: str, table: str) -> View:
        offer = self.offer(book, version)
        if table not in (known := offer.release.tables):
            raise HTTPException(404, f'{book} offers no table "{table[:64]}". {suggestion(table[:64], known)}')
        return self._view(offer, table)

    def entry(self, book: str) -> Entry:
        found = []
        for version in versions(self.store, book):
            try:
                found.append(self._summary(*self._stamped(book, version)))
            except BadInput:
                found.append(Summary(version))
        return Entry(book, found, latest_of(self.store, book))
