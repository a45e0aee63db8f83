"""Whether the latest release already is what a book would give, found out without computing."""

import hashlib
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from tarifwerk.config.errors import BadInput
from tarifwerk.transforms.parsing.book import parse_toml
from tarifwerk.transforms.parsing.inputs import InputFile

from ..export.summary import PublishResult
from ..runtime.files import InputFolder, read_book_file
from ..store.release import Release, open_release, versions
from ..store.staging import clear_leftovers

# Their versions can change a table's bytes.
LIBRARIES = ("duckdb", "fastexcel", "numpy", "polars", "pymort")


@cache
def software() -> dict[str, str]:
    digest = hashlib.sha256()
    for package in ("config", "flows", "sql", "transforms"):
        folder = Path(str(files(f"tarifwerk.{package}")))
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*")):
            if name.endswith((".py", ".sql", ".toml", ".csv")):
                digest.update(name.encode() + (folder / name).read_bytes())
    return {"code": digest.hexdigest(), **{name: version(name) for name in ("tarifwerk", *LIBRARIES)}}


def _still_hold(book_path: Path, hashes: Mapping[str, str]) -> bool:
    inputs = InputFolder(book_path.parent)
    return all(inputs.read(name).sha256 == sha256 for name, sha256 in hashes.items())


def is_as_read(book_path: Path, book_file: InputFile, inputs: InputFolder) -> bool:
    hashes = {name: inputs.files[name].sha256 for name in inputs.user_files}
    try:
        return read_book_file(book_path).sha256 == book_file.sha256 and _still_hold(book_path, hashes)
    except BadInput:
        return False


def unchanged_release(book_path: Path, store: Path) -> Release | None:
    """The same book names the same files, so their hashes settle it. Any fault is left to the full run."""
    try:
        book = read_book_file(book_path)
        release = open_release(store, str(parse_toml(book).get("name")))
        stored_book = next(iter(release.inputs.values()), None)
        if not stored_book or stored_book.sha256 != book.sha256 or release.manifest.software != software():
            return None
        same = _still_hold(book_path, {name: release.inputs[name].sha256 for name in release.manifest.user_files})
        whole = all((release.path / file.path).stat().st_size == file.bytes for file in release.files)
    except (BadInput, OSError):
        return None
    return release if same and whole and versions(store, release.book)[-1] == release.version else None


def nothing_to_publish(book_path: Path, store: Path) -> PublishResult | None:
    """The whole of a run whose book is unchanged."""
    if release := unchanged_release(book_path, store):
        clear_leftovers(release.path.parent)
        return PublishResult.of(release, is_new=False)
    return None
