"""Sends a book's releases, or its site, to a folder or a bucket. What names a release goes after the release."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import VIEW_MEGABYTES

from ..runtime.places import PENDING, Content, Place
from ..runtime.terminal import say
from ..store.release import (
    BOOK_LIST,
    LATEST,
    MANIFEST,
    SUMS,
    VERSION_LIST,
    DamagedRelease,
    Delivery,
    sha256_of,
    versions,
)
from . import pages, static
from .mirror import Mirror
from .public_release import latest_of, name_list, public_release

RECORD = "delivery.json"
CLAIMS = "delivery.txt"  # the files at the top that deliveries may replace


@dataclass
class Record:
    """What has been delivered of one book. It lies at the destination, which so needs nothing but itself."""

    releases: dict[str, str] = field(default_factory=dict)  # the hash of each one's manifest, from when it is begun
    stamps: dict[str, list[str]] = field(default_factory=dict)  # of each whole folder: what was sent, and what it held
    summaries: dict[str, dict[str, Any]] = field(default_factory=dict)  # for the front page, which books share
    latest: str | None = None
    is_site: bool = False

    @classmethod
    def at(cls, place: Place, book: str) -> Self | None:
        if (content := place.read(f"{book}/{RECORD}")) is None:
            return None
        try:
            return cls(**{key: value for key, value in json.loads(content).items() if key in cls.__annotations__})
        except (ValueError, AttributeError):
            raise BadInput(f"{place.address}/{book}/{RECORD}: it is damaged. Write {{}} into it.") from None

    def forget(self, version: str) -> None:
        for entries in (self.releases, self.stamps, self.summaries):
            entries.pop(version, None)

    @property
    def versions(self) -> list[str]:
        return sorted(self.summaries, key=lambda name: int(name[1:]))

    def listing(self, book: str) -> pages.BookListing:
        return pages.BookListing(book, [pages.Summary(**self.summaries[v]) for v in self.versions], self.latest or "")


def _manifest_hash(release: Path) -> str | None:
    """None where SHA256SUMS does not vouch for it."""
    with suppress(FileNotFoundError):
        if f"{(sha256 := sha256_of(release / MANIFEST))}  {MANIFEST}".encode() in (release / SUMS).read_bytes():
            return sha256
    return None


class BookDelivery:
    def __init__(self, folder: Path, place: Place, is_site: bool, code: str) -> None:
        """`code` tells one Tarifwerk's pages from another's."""
        self.folder, self.book, self.place, self.is_site = folder, folder.name, place, is_site
        self.form = code if is_site else "files"
        self.mirror, known = Mirror(place, self.book), Record.at(place, self.book)
        self.ours = set((place.read(CLAIMS) or b"").decode(errors="replace").splitlines())
        self.wanted = {BOOK_LIST, *(static.FRONT if is_site else ())}
        foreign = [name for name in sorted(self.wanted - self.ours) if place.read(name) is not None]
        if known is None and any(PENDING not in path for path in self.mirror.present):
            foreign.append(self.book)
        if foreign:
            raise BadInput(
                f"{place.address} holds {', '.join(foreign)}, and no record says that a delivery wrote that. "
                "Remove it there, or change `to`."
            )
        self.record = known or Record()
        for version in [version for version in self.record.releases if not self.mirror.within(version)]:
            self.record.forget(version)
        self._contents = lru_cache(maxsize=1)(self._read)

    def _read(self, version: str) -> tuple[dict[str, Content], pages.Summary]:
        public = public_release(self.folder / version, with_inputs=False)
        files = static.release_files(public)
        files.update(static.release_pages(public, VIEW_MEGABYTES * 10**6) if self.is_site else ())
        return files, pages.Summary.of(public.release)

    def _save(self) -> None:
        """The record is not counted among the files."""
        content = json.dumps(asdict(self.record), indent=1).encode()
        if self.place.read(path := f"{self.book}/{RECORD}") != content:
            self.place.put(path, content, "application/json")

    def _fill(self, folder: str, version: str) -> None:
        """A folder without its manifest is no release to any reader, and no page comes before what it links to."""
        sent = [self.record.releases[version], self.form]  # a withdrawn version's number may come again
        if self.record.stamps.get(folder) == [*sent, self.mirror.stamp(folder)]:
            return
        files, summary = self._contents(version)
        self._save()
        files = {path: file for path, file in files.items() if folder == version or static.is_under_latest(path)}
        linking = {path: file for path, file in files.items() if path.startswith(("index.html", "tables/"))}
        linked = {path: file for path, file in files.items() if path not in linking and path != MANIFEST}
        self.mirror.fill(folder, linked, linking, {MANIFEST: files[MANIFEST]})
        self.record.stamps[folder] = [*sent, self.mirror.stamp(folder)]
        self.record.summaries[version] = asdict(summary)

    def _refuse_other_history(self, own: Mapping[str, str], latest: str) -> None:
        """As that of a store which was restored from a backup. Its readers must not get older prices unawares."""
        others = [
            version
            for version, sha256 in self.record.releases.items()
            if own.get(version, sha256) != sha256 or int(version[1:]) > int(latest[1:])
        ]
        if others:
            raise BadInput(
                f"{self.place.address}/{self.book} holds {', '.join(others)}, which this store lacks or has with other "
                "contents. Restore the store, remove that there, or change `to`."
            )

    def _send_versions(self, latest: str) -> None:
        names = versions(self.folder.parent, self.book)
        own = {name: sha256 for name in names if (sha256 := _manifest_hash(self.folder / name))}
        self._refuse_other_history(own, latest)
        self.mirror.update(CLAIMS, name_list(sorted(self.ours | self.wanted)))
        for version in names:
            try:
                if version not in own:
                    raise DamagedRelease(f"{self.folder / version}: its manifest is damaged. Run `tarifwerk verify`.")
                self.record.releases[version] = own[version]
                self._fill(version, version)
            except DamagedRelease as error:
                # Publishing again is the cure for it, so it must not hold up what comes after.
                if version == latest:
                    raise
                say(f"warning: {self.book} {version} is not delivered: {error}")

    def _records(self) -> Iterator[tuple[str, Record]]:
        for name in sorted(filter(re.compile(r"\w+").fullmatch, self.place.folders())):
            try:
                if (record := Record.at(self.place, name)) and record.latest:
                    yield name, record
            except BadInput as error:
                say(f"warning: {name} is left off the list of books: {error}")

    def _send_front(self) -> None:
        """From every book's record, so that books which share a destination need not know of each other."""
        records = dict(self._records())
        listings = [record.listing(name) for name, record in records.items() if record.is_site]
        files = static.front_files(listings) if self.ours | self.wanted >= {*static.FRONT} else {}
        for name, content in (files | {BOOK_LIST: name_list(records)}).items():
            self.mirror.update(name, content)

    def run(self) -> Delivery:
        latest, pointer = latest_of(self.folder.parent, self.book), f"{self.book}/{LATEST}"
        self._send_versions(latest)
        # Windows and macOS cannot hold both LATEST and latest/. There a site's pointer is the manifest in latest/.
        has_pointer = not self.is_site or self.place.read(f"{self.book}/{RECORD.upper()}") is None
        if not has_pointer and self.place.read(pointer):
            self.place.remove(pointer)
        if self.is_site:
            self._fill("latest", latest)
        elif self.mirror.within("latest"):
            self.mirror.fill("latest")
        is_new, self.record.latest, self.record.is_site = self.record.latest != latest, latest, self.is_site
        self._save()
        self.mirror.update(f"{self.book}/{VERSION_LIST}", name_list(self.record.versions))
        script = f"{self.book}/{pages.VERSIONS_SCRIPT}"
        if self.is_site:
            self.mirror.update(script, self.record.listing(self.book).script())
        elif script in self.mirror.present:
            self.place.remove(script)
        self._send_front()
        for leftover in (path for path in self.mirror.present if path.startswith(f"{self.book}/{PENDING}")):
            self.place.remove(leftover)
        is_new |= has_pointer and self.mirror.update(pointer, name_list([latest]))
        mirror = self.mirror
        return Delivery(self.place.address, mirror.files_sent, mirror.bytes_sent, mirror.files_copied, is_new)
