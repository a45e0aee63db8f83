"""A delivered store or a site, read from its address. A file is fetched when it is first needed."""

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from tarifwerk.config.errors import BadInput

from ..runtime.places import Folder, Readable, Refused, readable_place
from .manifest import StoredFile
from .release import (
    BOOK_LIST,
    LATEST,
    MANIFEST,
    VERSION,
    VERSION_LIST,
    DamagedRelease,
    Release,
    chosen_among,
    parse_manifest,
    version_name,
)

BOOK_NAME = re.compile(r"\w{1,64}", re.ASCII)
MOST_UNLISTED_VERSIONS = 100


@dataclass(frozen=True, eq=False)
class RemoteRelease(Release):
    """Its `path` is a temporary folder, which holds the files that have been fetched and tested."""

    store: "RemoteStore"
    folder: str
    is_remote = True

    @property
    def location(self) -> str:
        return f"{self.store.place.address}/{self.folder}"

    def intact(self, file: StoredFile) -> Path:
        if not (self.path / file.path).exists():
            content = self.store.place.read(f"{self.folder}/{file.path}")
            if content is None or hashlib.sha256(content).hexdigest() != file.sha256:
                fault = "is missing" if content is None else "does not match its hash"
                raise DamagedRelease(f"{self.location}/{file.path}: it {fault}. Ask its publisher to send it again.")
            Folder(self.path).put(file.path, content, "")
        return self.path / file.path


class RemoteStore:
    def __init__(self, address: str) -> None:
        self.place: Readable = readable_place(address)
        self._fetched = TemporaryDirectory(prefix="tarifwerk-", ignore_cleanup_errors=True)
        self._refusal: Refused | None = None

    def _optional(self, path: str) -> bytes | None:
        try:
            return self.place.read(path)
        except Refused as refusal:
            self._refusal = refusal
            return None

    def _names(self, path: str, pattern: re.Pattern[str]) -> list[str]:
        """Some hosts answer any address with their front page."""
        names = (self._optional(path) or b"").decode("utf-8-sig", errors="replace").split()
        return names if all(map(pattern.fullmatch, names)) else []

    def _folder_of(self, book: str, version: str | int | None) -> str:
        """A site has a folder latest/ in place of the file LATEST."""
        if version not in (None, "latest"):
            return version_name(version)
        return next(iter(self._names(f"{book}/{LATEST}", VERSION)), "latest")

    def _listed_book(self, book: str | None) -> str:
        if known := self._names(BOOK_LIST, BOOK_NAME):
            return chosen_among(self.place.address, known, book)
        if book and BOOK_NAME.fullmatch(book):
            return book
        raise self._refusal or BadInput(
            f"{self.place.address}: no list of books is there. Give the address of the front page, or --book NAME."
        )

    def open(self, book: str | None, version: str | int | None) -> RemoteRelease:
        book = book if book and BOOK_NAME.fullmatch(book) else self._listed_book(book)
        folder, address = self._folder_of(book, version), f"{self.place.address}/{book}"
        is_name = folder == "latest" or VERSION.fullmatch(folder)
        if not (content := is_name and self._optional(f"{book}/{folder}/{MANIFEST}")):
            if versions := self._names(f"{self._listed_book(book)}/{VERSION_LIST}", VERSION):
                raise BadInput(f'{address} holds no version "{version or folder}". It has: {", ".join(versions)}.')
            raise self._refusal or BadInput(f"{address}: no such release is there. Correct the address.")
        manifest = parse_manifest(content, f"{address}/{folder}/{MANIFEST}")
        if not VERSION.fullmatch(manifest.version) or folder not in ("latest", manifest.version):
            raise DamagedRelease(f"{address}/{folder}: it holds another version. Tell its publisher.")
        own = f"{book}/{manifest.version}"
        Folder(Path(self._fetched.name, own)).put(MANIFEST, content, "")
        return RemoteRelease(Path(self._fetched.name, own), manifest, self, own)

    def versions(self, book: str) -> list[str]:
        """Where no list is given out, any up to the latest may be there."""
        if not (listed := self._names(f"{book}/{VERSION_LIST}", VERSION)):
            with suppress(BadInput):
                last = int(self.open(book, None).version[1:])
                return [f"v{number}" for number in range(1, last + 1)[-MOST_UNLISTED_VERSIONS:]]
        return listed
