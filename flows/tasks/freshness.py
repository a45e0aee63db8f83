"""Whether the latest release already is what a book would give, found out without computing."""

import hashlib
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from tarifwerk.config.errors import BadInput

from ..store.release import PublishResult, Release, versions
from ..store.staging import clear_leftovers
from .book_files import BookFiles

# Their versions can change a table's bytes.
LIBRARIES = ("duckdb", "fastexcel", "numpy", "polars", "pymort")


@cache
def code_hash(suffixes: tuple[str, ...]) -> str:
    digest = hashlib.sha256()
    for package in ("config", "flows", "sql", "transforms"):
        folder = Path(str(files(f"tarifwerk.{package}")))
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*")):
            if name.endswith(suffixes):
                digest.update(name.encode() + (folder / name).read_bytes())
    return digest.hexdigest()


@cache
def software() -> dict[str, str]:
    code = code_hash((".py", ".sql", ".toml", ".csv"))
    return {"code": code, **{name: version(name) for name in ("tarifwerk", *LIBRARIES)}}


def _unchanged_release(book: BookFiles, store: Path) -> Release | None:
    """The same book names the same files, so their hashes settle it. Any fault is left to the full run."""
    if not (release := book.latest_release(store)):
        return None
    try:
        stored_book = release.book_file
        if not stored_book or stored_book.sha256 != book.file.sha256 or release.manifest.software != software():
            return None
        same = all(book.inputs.read(name).sha256 == release.inputs[name].sha256 for name in release.manifest.user_files)
        whole = all((release.path / file.path).stat().st_size == file.bytes for file in release.files)
    except (BadInput, OSError):
        return None
    return release if same and whole and versions(store, release.book)[-1] == release.version else None


def nothing_to_publish(book: BookFiles, store: Path) -> PublishResult | None:
    """The whole of a run whose book is unchanged."""
    if release := _unchanged_release(book, store):
        clear_leftovers(release.path.parent)
        return PublishResult.of(release, is_new=False)
    return None
