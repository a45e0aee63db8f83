"""A release as its datapackage.json describes it. Light enough for the commands that only read."""

import hashlib
import json
import os
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, ClassVar, Self

from tarifwerk.config.addresses import is_address
from tarifwerk.config.dictionary import Table
from tarifwerk.config.errors import BadInput, suggestion

from ..runtime.retry import with_retries
from .manifest import FORMAT_VERSION, Manifest, StoredFile, StoredPartition

MANIFEST = "datapackage.json"
SUMS = "SHA256SUMS"
LATEST = "LATEST"
# A web host lists no folder, so a site and a delivery have these, with a name on each line.
BOOK_LIST, VERSION_LIST = "books.txt", "versions.txt"
VERSION = re.compile(r"v[1-9][0-9]{0,17}")
# No step of a path starts with a dot, so none leads out of the release.
OWN_PATH = re.compile(r"\w[\w.-]*(/\w[\w.-]*)*")

StorePath = str | os.PathLike[str]


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@lru_cache(maxsize=2**14)
def _hash_while_unchanged(path: Path, *stamp: int) -> str:
    return sha256_of(path)


@dataclass(frozen=True, eq=False)
class Release:
    path: Path
    manifest: Manifest
    is_remote: ClassVar[bool] = False

    @property
    def folder_name(self) -> str:
        """The book's in the store, which a user may have renamed."""
        return self.path.parent.name

    @property
    def book(self) -> str:
        return self.manifest.book

    @property
    def location(self) -> str:
        """For messages."""
        return str(self.path)

    def intact(self, file: StoredFile) -> Path:
        """Parquet has no checksum of its own, so a flipped bit would be read as another price."""
        path = self.path / file.path
        if path.is_file():
            status = path.stat()
            if _hash_while_unchanged(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns) == file.sha256:
                return path
        raise DamagedRelease(f"{path}: it is missing, or has changed since it was published. Run `tarifwerk verify`.")

    @property
    def version(self) -> str:
        return self.manifest.version

    @cached_property
    def sha256(self) -> str:
        """Of the publisher's datapackage.json, which holds the hash of every other file."""
        withheld = self.manifest.withheld
        return withheld["sha256"] if withheld and "sha256" in withheld else sha256_of(self.path / MANIFEST)

    @cached_property
    def tables(self) -> dict[str, Table]:
        return {table.name: table for table in self.manifest.tables}

    @cached_property
    def partitions(self) -> dict[str, list[StoredPartition]]:
        """By table, in key order."""
        by_table: dict[str, list[StoredPartition]] = {name: [] for name in self.tables}
        for partition in self.manifest.partitions:
            by_table[partition.table].append(partition)
        return by_table

    @property
    def inputs(self) -> Mapping[str, StoredFile]:
        """A site's copy may have none."""
        return self.manifest.inputs

    @property
    def book_file(self) -> StoredFile | None:
        return next(iter(self.inputs.values()), None)

    @property
    def withholds_personal_tables(self) -> bool:
        """As a site's copy does."""
        return bool(self.manifest.withheld and self.manifest.withheld["personal_tables"])

    @property
    def table_files(self) -> list[StoredFile]:
        return [file for of_table in self.partitions.values() for one in of_table for file in one.files.values()]

    @property
    def files(self) -> list[StoredFile]:
        """All but datapackage.json and SHA256SUMS, which list them."""
        return list(dict.fromkeys([*self.inputs.values(), *self.table_files, *self.manifest.other_files]))

    def with_manifest(self, **changes: Any) -> "Release":
        return Release(self.path, replace(self.manifest, **changes))

    def rows(self, table: str) -> int:
        return sum(partition.rows for partition in self.partitions[table])

    @property
    def plans(self) -> list[str]:
        return [table.metadata["plan"] for table in self.tables.values() if table.kind == "tariff"]

    def axis(self, table: str, column: str) -> list[Any]:
        """A key column's values, as far as the release lists them."""
        return sorted({value for partition in self.partitions[table] for value in partition.axes.get(column, ())})

    def left_out(self, table: str) -> Counter[str]:
        """By reason, how many cells the table lacks."""
        return sum((Counter(partition.left_out) for partition in self.partitions[table]), Counter[str]())

    def parquet(self, table: str) -> list[Path]:
        return [self.path / partition.files["parquet"].path for partition in self.partitions[table]]


@dataclass(frozen=True)
class Delivery:
    to: str
    files_sent: int
    bytes_sent: int
    files_copied: int  # within the destination
    is_new: bool  # its readers get another version than before

    @property
    def is_change(self) -> bool:
        return bool(self.files_sent or self.files_copied)


@dataclass(frozen=True)
class PublishResult:
    book: str
    version: str
    path: Path
    is_new: bool  # False when the latest release already was what the book gives
    delivery: Delivery | None = None

    @classmethod
    def of(cls, release: Release, is_new: bool) -> Self:
        return cls(release.book, release.version, release.path, is_new)


def parse_manifest(content: bytes, name: str) -> Manifest:
    try:
        document = json.loads(content)
        if document["format_version"] > FORMAT_VERSION:
            raise BadInput(
                f"{name}: the release has format {document['format_version']}, and this Tarifwerk reads up to "
                f"format {FORMAT_VERSION}. Upgrade Tarifwerk."
            )
        manifest = Manifest.from_json(document)
        if not all(OWN_PATH.fullmatch(stored.path) for stored in Release(Path(), manifest).files):
            raise ValueError("a path leads out of the release")
    except BadInput:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise DamagedRelease(f"{name}: missing or damaged. Restore it from a copy, or publish again.") from error
    return manifest


def read_release(path: Path) -> Release:
    """Any folder that holds a release, wherever it has been copied."""
    content = b""
    with suppress(FileNotFoundError, NotADirectoryError):
        content = with_retries((path / MANIFEST).read_bytes)
    return Release(path, parse_manifest(content, str(path / MANIFEST)))


class DamagedRelease(BadInput):
    pass


def undamaged_release(path: Path | None) -> Release | None:
    """Publishing again is the cure for a damaged release, so that must not stop a run."""
    try:
        return read_release(path) if path else None
    except DamagedRelease:
        return None


def default_store() -> str:
    return os.environ.get("TARIFWERK_STORE") or "tables_out"


def refuse_address(path: StorePath) -> None:
    """It would become a local folder called s3:."""
    if is_address(text := os.fspath(path)):
        raise BadInput(
            f"{text.partition(':')[0]}://…: this is an address, and a local path is needed. A book's [deliver] sends "
            "releases to a bucket, and sql, quote and tables read them from there."
        )


def books(store: StorePath) -> list[str]:
    refuse_address(store)
    folder = Path(store)
    # A disk's own folders, such as lost+found, cannot be looked into.
    named = [entry for entry in folder.iterdir() if re.fullmatch(r"\w+", entry.name)] if folder.is_dir() else []
    return sorted(entry.name for entry in named if with_retries((entry / LATEST).is_file))


def versions(store: StorePath, book: str) -> list[str]:
    """Oldest first. A version's folder appears whole or not at all."""
    folder = Path(store, book)
    names = [entry.name for entry in folder.iterdir()] if folder.is_dir() else []
    return sorted(filter(VERSION.fullmatch, names), key=lambda name: int(name[1:]))


def newest_version(book_folder: Path) -> Path | None:
    return next((book_folder / name for name in reversed(versions(book_folder.parent, book_folder.name))), None)


def choose_book(store: StorePath, book: str | None) -> str:
    if not (known := books(store)):
        raise BadInput(f"{store}: this store holds no release. Run `tarifwerk publish`, or give --store DIR.")
    return chosen_among(store, known, book)


def chosen_among(store: StorePath, known: list[str], book: str | None) -> str:
    if book is None and len(known) > 1:
        raise BadInput(f"{store} holds several books: {', '.join(known)}. Choose one with --book NAME.")
    if book is not None and book not in known:
        raise BadInput(f'{store} holds no book "{book}". {suggestion(book, known)}')
    return book or known[0]


def choose_books(store: StorePath, book: str | None) -> list[str]:
    """The one that is named, or else all. An empty store is refused."""
    known = books(store)
    return known if known and not book else [choose_book(store, book)]


def read_pointer(file: Path) -> str:
    """The version that a file such as LATEST names."""
    return with_retries(file.read_bytes).decode("utf-8-sig", errors="replace").strip()


def version_name(version: str | int | None) -> str:
    return f"v{str(version).removeprefix('v')}"


def _version_folder(store: StorePath, book: str | None, version: str | int | None) -> Path:
    book = choose_book(store, book)
    is_latest = version in (None, "latest")
    if is_latest:
        version = read_pointer(Path(store, book, LATEST))
    name = version_name(version)
    if not (VERSION.fullmatch(name) and Path(store, book, name).is_dir()):
        cure = f" {LATEST} names it; `tarifwerk publish` repairs that." if is_latest else ""
        known = ", ".join(versions(store, book)) or "none"
        raise BadInput(f'{Path(store, book)} holds no version "{version}". It has: {known}.{cure}')
    return Path(store, book, name)


def open_release(store: StorePath, book: str | None = None, version: str | int | None = None) -> Release:
    """`version` is such as "v2", 2 or "latest"."""
    return read_release(_version_folder(store, book, version))


def find_release(store: StorePath, book: str | None, name: str | None) -> Path:
    """The folder of a version in the store, or a folder anywhere that a release has been copied to."""
    if name is None or (re.fullmatch(r"v?[0-9]+|latest", name) and (books(store) or not Path(name).is_dir())):
        return _version_folder(store, book, name)
    folder = Path(name).parent if Path(name).name == MANIFEST else Path(name)
    if not any((folder / own).exists() for own in (MANIFEST, SUMS, "parquet")):
        raise BadInput(f"{name}: this is neither a version, such as v2, nor a folder that holds a {MANIFEST}.")
    return folder
