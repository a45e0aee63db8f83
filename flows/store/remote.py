"""A delivered store or a site, read from its address. A file is fetched when it is first needed."""

import hashlib
import re
from collections.abc import Iterator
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

    def _manifests(self, book: str, version: str | int | None) -> Iterator[str]:
        """Where to look. A site has a folder latest/ in place of the file LATEST."""
        if version not in (None, "latest"):
            yield from filter(VERSION.fullmatch, [version_name(version)])
        else:
            yield from self._names(f"{book}/{LATEST}", VERSION)[:1] or ["latest"]

    def open(self, book: str | None, version: str | int | None) -> RemoteRelease:
        address, name = self.place.address, re.compile(r"\w{1,64}", re.ASCII)
        known = [] if book and name.fullmatch(book) else self._names(BOOK_LIST, name)
        if not (known or (book and name.fullmatch(book))):
            raise self._refusal or BadInput(
                f"{address}: no list of books is there. Give the address of the site's front page, or --book NAME."
            )
        book = chosen_among(address, known or [book or ""], book)
        for folder in self._manifests(book, version):
            if content := self._optional(f"{book}/{folder}/{MANIFEST}"):
                manifest = parse_manifest(content, f"{address}/{book}/{folder}/{MANIFEST}")
                if not VERSION.fullmatch(manifest.version) or folder not in ("latest", manifest.version):
                    raise DamagedRelease(f"{address}/{book}/{folder}: it holds another version. Tell its publisher.")
                own = f"{book}/{manifest.version}"
                return RemoteRelease(Path(self._fetched.name, own), manifest, self, own)
        if known := self._names(BOOK_LIST, name):
            chosen_among(address, known, book)
        if versions := self._names(f"{book}/{VERSION_LIST}", VERSION):
            raise BadInput(f'{address}/{book} holds no version "{version or "latest"}". It has: {", ".join(versions)}.')
        raise self._refusal or BadInput(f"{address}: no such release of {book} is there. Correct the address.")

    def versions(self, book: str) -> list[str]:
        """Where no list is given out, any up to the latest may be there."""
        if not (listed := self._names(f"{book}/{VERSION_LIST}", VERSION)):
            with suppress(BadInput):
                last = int(self.open(book, None).version[1:])
                return [f"v{number}" for number in range(1, last + 1)[-MOST_UNLISTED_VERSIONS:]]
        return listed
