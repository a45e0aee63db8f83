"""The files that describe a release: datapackage.json, catalog.sql and SHA256SUMS."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from tarifwerk.config.dictionary import Column, Table

from ..runtime.files import InputFile
from .catalog import catalog_sql
from .csv_files import DIALECTS, Dialect
from .release import FORMAT_VERSION, MANIFEST, SUMS, Release, StoredFile, StoredPartition
from .staging import write_durably

CATALOG = "catalog.sql"
MEDIA_TYPES = {"parquet": "application/vnd.apache.parquet", "csv": "text/csv"}


def write_file(stage: Path, path: str, content: bytes) -> StoredFile:
    write_durably(stage / path, content)
    return StoredFile(path, len(content), hashlib.sha256(content).hexdigest())


def write_inputs(stage: Path, book: InputFile, sources: Iterable[InputFile]) -> list[dict[str, Any]]:
    # The book's folder says nothing about the release, and may name the user.
    named = [(Path(book.name).name, "inputs/book.toml", book), *((s.name, s.stored_name, s) for s in sources)]
    return [{"name": name, "file": vars(write_file(stage, path, file.content))} for name, path, file in named]


def _field(column: Column, decimal_mark: str) -> dict[str, Any]:
    bounds = {"minimum": column.minimum, "maximum": column.maximum, "required": not column.nullable}
    return {
        "name": column.name,
        "type": column.type,
        **({"decimalChar": decimal_mark} if column.type == "number" and decimal_mark != "." else {}),
        "description": column.meaning,
        "unit": column.unit,
        "constraints": {name: bound for name, bound in bounds.items() if bound is not None},
    }


def _resource(table: Table, partition: StoredPartition, form: str, dialect: Dialect) -> dict[str, Any]:
    file = partition.files[form]
    key = {"primaryKey": table.key} if table.key else {}
    delimiter = {"delimiter": dialect.separator}
    # The standard has the delimiter at the top. Programs written for earlier releases look under "csv".
    csv = {"encoding": "utf-8", "dialect": {**delimiter, "doubleQuote": True, "csv": delimiter}}
    decimal_mark = dialect.decimal_mark if form == "csv" else "."
    return {
        "name": f"{table.name}-{partition.number:05}-{form}".lower(),
        "title": table.title,
        "path": file.path,
        "format": form,
        "mediatype": MEDIA_TYPES[form],
        **({"type": "table", "rows": partition.rows, **csv} if form == "csv" else {}),
        "bytes": file.bytes,
        "hash": f"sha256:{file.sha256}",
        "schema": {"fields": [_field(column, decimal_mark) for column in table.columns], **key},
    }


def _stored(entry: Table | StoredPartition) -> dict[str, Any]:
    return {{"metadata": "facts", "cache_key": "recipe"}.get(key, key): value for key, value in vars(entry).items()}


def describe(
    stage: Path,
    version: str,
    title: str,
    about: Mapping[str, Any],
    tables: Iterable[Table],
    partitions: list[StoredPartition],
) -> Release:
    """The staged tables as a release, which the checks can read before anything is sealed."""
    by_name = {table.name: table for table in tables}
    dialect = DIALECTS[about["csv_dialect"]]
    manifest = {
        "name": about["book"].lower(),
        "title": title,
        "version": version,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "format_version": FORMAT_VERSION,
        "sources": [{"title": f"{name}: {record['source']}"} for name, record in about["mortality"].items()],
        "tarifwerk": {
            **about,
            "tables": [_stored(t) | {"columns": [vars(column) for column in t.columns]} for t in by_name.values()],
            "parts": [_stored(p) | {"files": {form: vars(file) for form, file in p.files.items()}} for p in partitions],
        },
        "resources": [
            _resource(by_name[partition.table], partition, form, dialect)
            for partition in partitions
            for form in partition.files
        ],
    }
    return Release(stage, manifest)


def _json(value: Any, indent: str = "") -> str:
    """A line for each entry of a list, which keeps a release of many files readable and quick to parse."""
    inner = indent + "  "
    if value and isinstance(value, dict):
        lines = [f"{inner}{json.dumps(key)}: {_json(entry, inner)}" for key, entry in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if value and isinstance(value, list):
        return "[\n" + ",\n".join(inner + json.dumps(entry, allow_nan=False) for entry in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)


def sums_text(hashes: Mapping[str, str]) -> bytes:
    return "".join(f"{hashes[path]}  {path}\n" for path in sorted(hashes)).encode()


def seal(staged: Release, more_about: Mapping[str, Any], more_files: Iterable[StoredFile] = ()) -> None:
    """`more_files` are staged files that hold no table's part, such as a workbook."""
    extras = [*more_files, write_file(staged.path, CATALOG, catalog_sql(staged).encode())]
    about = {**more_about, "other_files": [vars(file) for file in extras], **staged.about}
    manifest = write_file(staged.path, MANIFEST, f"{_json({**staged.manifest, 'tarifwerk': about})}\n".encode())
    write_file(staged.path, SUMS, sums_text({file.path: file.sha256 for file in [manifest, *extras, *staged.files]}))
