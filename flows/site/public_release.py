"""The part of a release that the site gives out. Nothing else in the site reads a release's own manifest."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from tarifwerk.config.dictionary import Table

from ..store.catalog import catalog_sql
from ..store.datapackage import CATALOG, descriptor, sums_text
from ..store.manifest import StoredFile
from ..store.release import LATEST, MANIFEST, SUMS, DamagedRelease, Release, read_pointer, read_release


@dataclass(frozen=True, eq=False)
class PublicRelease:
    release: Release  # without what is withheld
    withholds: bool

    @cached_property
    def stored(self) -> dict[str, StoredFile]:
        """The files that are given out as they lie in the store."""
        return {file.path: file for file in self.release.files if file.path != CATALOG}

    @cached_property
    def documents(self) -> dict[str, bytes]:
        """They list exactly what is given out, so that a copy of the site is a whole release."""
        if not self.withholds:
            return {name: self.location(name).read_bytes() for name in (MANIFEST, CATALOG, SUMS)}
        documents = {
            MANIFEST: f"{json.dumps(descriptor(self.release))}\n".encode(),
            CATALOG: catalog_sql(self.release).encode(),
        }
        files = self.stored | {name: _described(name, content) for name, content in documents.items()}
        return documents | {SUMS: sums_text({path: file.sha256 for path, file in files.items()})}

    def file_list(self, table: str) -> bytes:
        """The table's Parquet files under their version, so that a reader who asks `latest` never mixes two."""
        paths = (
            f"{self.release.version}/{partition.files['parquet'].path}" for partition in self.release.partitions[table]
        )
        return name_list(["path", *paths])

    def location(self, path: str) -> Path:
        """A release may have come from anywhere, so a link in it must not lead elsewhere."""
        file = self.release.path.resolve() / path
        if file.resolve() != file or not file.is_file():
            raise DamagedRelease(f"{file}: this is missing, or is a link. Run `tarifwerk verify`.")
        return self.release.intact(self.stored[path]) if path in self.stored else file


def name_list(names: Iterable[str]) -> bytes:
    return "".join(f"{name}\n" for name in names).encode()


def _described(path: str, content: bytes) -> StoredFile:
    return StoredFile(path, len(content), hashlib.sha256(content).hexdigest())


def _without_private(whole: Release, public: list[str], with_inputs: bool) -> Release:
    def without_private_sources(table: Table) -> Table:
        if not set(table.related.values()) <= set(public):
            table = replace(table, related={}, checks=())  # a copy of the site could not run them
        return replace(table, built_from=tuple(dict.fromkeys(public_sources(table))))

    def public_sources(table: Table) -> Iterator[str]:
        for name in table.built_from:
            yield from [name] if name in public or name not in whole.tables else public_sources(whole.tables[name])

    manifest = whole.manifest
    catalog = _described(CATALOG, catalog_sql(whole, public).encode())
    # A changed cell is quoted with its key. A table that is gone may have been personal, too.
    if changes := manifest.changes:
        changes = {**changes, "tables": [entry for entry in changes["tables"] if entry["table"] in public]}
    return whole.with_manifest(
        **({} if with_inputs else {"inputs": {}, "user_files": [], "downloads": {}, "lists": []}),
        tables=[without_private_sources(whole.tables[name]) for name in public],
        partitions=[partition for name in public for partition in whole.partitions[name]],
        checks={table: names for table, names in manifest.checks.items() if table in public},
        other_files=[catalog if file.path == CATALOG else file for file in manifest.other_files],
        changes=changes,
        withheld={
            "inputs": not with_inputs,
            "personal_tables": len(whole.tables) - len(public),
            "sha256": whole.sha256,
        },
    )


def latest_of(store: Path, book: str) -> str:
    return read_pointer(store / book / LATEST)


def public_release(path: Path, with_inputs: bool) -> PublicRelease:
    whole = read_release(path)
    public = [name for name, table in whole.tables.items() if not table.personal]
    if with_inputs and len(public) == len(whole.tables):
        return PublicRelease(whole, withholds=False)
    return PublicRelease(_without_private(whole, public, with_inputs), withholds=True)
