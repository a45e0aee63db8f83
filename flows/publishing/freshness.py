"""Whether the latest release already is what a book would give, found out without computing."""

import hashlib
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from tarifwerk.config.errors import BadInput
from tarifwerk.flows.inputs import Inputs
from tarifwerk.flows.publishing.book_file import parse_toml, read_book_file
from tarifwerk.flows.store.release import Release, open_release, versions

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


def unchanged_release(book_path: Path, store: Path) -> Release | None:
    """The same book names the same files, so their hashes settle it. Any fault is left to the full run."""
    try:
        book = read_book_file(book_path)
        release = open_release(store, str(parse_toml(book).get("name")))
        stored_book, *_ = release.inputs.values()
        if stored_book.sha256 != book.sha256 or release.about["software"] != software():
            return None
        inputs = Inputs(book_path.parent)
        same = all(inputs.read(name).sha256 == release.inputs[name].sha256 for name in release.about["user_files"])
        whole = all((release.path / file.path).stat().st_size == file.bytes for file in release.table_files)
    except (BadInput, FileNotFoundError):
        return None
    return release if same and whole and versions(store, release.book)[-1] == release.version else None
