"""A release as its datapackage.json describes it. Light enough for the commands that only read."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from tarifwerk.config.dictionary import Column, Table
from tarifwerk.config.errors import BadInput, suggestion

FORMAT_VERSION = 1
MANIFEST = "datapackage.json"
LATEST = "LATEST"
VERSION = re.compile(r"v[1-9][0-9]*")

StorePath = str | os.PathLike[str]


@dataclass(frozen=True)
class StoredFile:
    path: str  # within the release, with forward slashes
    bytes: int
    sha256: str


@dataclass(frozen=True)
class StoredPart:
    """One slice of a table, in each of its formats."""

    table: str
    number: int
    rows: int
    rows_expected: int | None  # None where the count is not known beforehand
    left_out: Mapping[str, int]
    axes: Mapping[str, list[Any]]
    recipe: str | None  # the hash of all that went into its job; None if it is never reused
    files: Mapping[str, StoredFile]


@dataclass(frozen=True, eq=False)
class Release:
    path: Path
    manifest: Mapping[str, Any]

    @property
    def book(self) -> str:
        return str(self.about["book"])

    @property
    def version(self) -> str:
        return str(self.manifest["version"])

    @property
    def about(self) -> Mapping[str, Any]:
        """What the Frictionless standard has no place for."""
        about: Mapping[str, Any] = self.manifest["tarifwerk"]
        return about

    @cached_property
    def tables(self) -> dict[str, Table]:
        return {
            entry["name"]: Table(
                **entry
                | {
                    "key": tuple(entry["key"]),
                    "checks": tuple(entry["checks"]),
                    "columns": tuple(Column(**column) for column in entry["columns"]),
                }
            )
            for entry in self.about["tables"]
        }

    @cached_property
    def parts(self) -> dict[str, list[StoredPart]]:
        """By table, in key order."""
        parts: dict[str, list[StoredPart]] = {name: [] for name in self.tables}
        for entry in self.about["parts"]:
            files = {form: StoredFile(**file) for form, file in entry["files"].items()}
            parts[entry["table"]].append(StoredPart(**entry | {"files": files}))
        return parts

    @cached_property
    def inputs(self) -> dict[str, StoredFile]:
        """By the name that the book gives them. The book itself comes first."""
        return {entry["name"]: StoredFile(**entry["file"]) for entry in self.about["inputs"]}

    @property
    def table_files(self) -> list[StoredFile]:
        return [file for parts in self.parts.values() for part in parts for file in part.files.values()]

    def rows(self, table: str) -> int:
        return sum(part.rows for part in self.parts[table])

    def parquet(self, table: str) -> list[Path]:
        return [self.path / part.files["parquet"].path for part in self.parts[table]]


def read_release(path: Path) -> Release:
    """Any folder that holds a release, wherever it has been copied."""
    file = path / MANIFEST
    try:
        manifest = json.loads(file.read_bytes())
        if manifest["format_version"] > FORMAT_VERSION:
            raise BadInput(
                f"{file}: the release has format {manifest['format_version']}, and this Tarifwerk reads up to "
                f"format {FORMAT_VERSION}. Upgrade Tarifwerk."
            )
        release = Release(path, manifest)
        _ = release.parts, release.inputs, release.book, release.version
    except BadInput:
        raise
    except (FileNotFoundError, ValueError, LookupError, TypeError) as error:
        raise DamagedRelease(f"{file}: missing or damaged. Restore it from a copy, or publish again.") from error
    return release


class DamagedRelease(BadInput):
    pass


def default_store() -> str:
    return os.environ.get("TARIFWERK_STORE") or "tables_out"


def books(store: StorePath) -> list[str]:
    folder = Path(store)
    return sorted(entry.name for entry in folder.iterdir() if (entry / LATEST).is_file()) if folder.is_dir() else []


def versions(store: StorePath, book: str) -> list[str]:
    """Oldest first. A version's folder appears whole or not at all."""
    folder = Path(store, book)
    names = [entry.name for entry in folder.iterdir()] if folder.is_dir() else []
    return sorted(filter(VERSION.fullmatch, names), key=lambda name: int(name[1:]))


def choose_book(store: StorePath, book: str | None) -> str:
    known = books(store)
    if not known:
        raise BadInput(f"{store}: this store holds no release. Run `tarifwerk publish`, or give --store DIR.")
    if book is None and len(known) > 1:
        raise BadInput(f"{store} holds several books: {', '.join(known)}. Choose one with --book NAME.")
    if book is not None and book not in known:
        raise BadInput(f'{store} holds no book "{book}". {suggestion(book, known)}')
    return book or known[0]


def open_release(store: StorePath, book: str | None = None, version: str | int | None = None) -> Release:
    """`version` is such as "v2", 2 or "latest"."""
    book = choose_book(store, book)
    if version in (None, "latest"):
        version = Path(store, book, LATEST).read_text(encoding="utf-8-sig", errors="replace").strip()
    name = f"v{str(version).removeprefix('v')}"
    if not (VERSION.fullmatch(name) and Path(store, book, name).is_dir()):
        raise BadInput(f'{Path(store, book)} holds no version "{version}". It has: {", ".join(versions(store, book))}.')
    return read_release(Path(store, book, name))
