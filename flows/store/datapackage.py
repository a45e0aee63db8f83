"""The files that describe a release: datapackage.json, catalog.sql and SHA256SUMS."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from tarifwerk.config.dictionary import Column, Table
from tarifwerk.transforms.parsing.inputs import InputFile

from .catalog import catalog_sql
from .csv_files import DIALECTS, Dialect
from .manifest import StoredFile, StoredPartition
from .release import MANIFEST, SUMS, Release
from .staging import write_durably

BOOK = "inputs/book.toml"
CATALOG = "catalog.sql"
MEDIA_TYPES = {"parquet": "application/vnd.apache.parquet", "csv": "text/csv"}


def write_file(folder: Path, path: str, content: bytes) -> StoredFile:
    write_durably(folder / path, content)
    return StoredFile(path, len(content), hashlib.sha256(content).hexdigest())


def _stored_path(file: InputFile) -> str:
    """Safe on every system, wherever the original lay."""
    plain = re.sub(r"[^A-Za-z0-9_.-]", "_", PureWindowsPath(file.name).name)[-80:].rstrip(".").lower()
    return f"inputs/{file.sha256[:12]}-{plain}"


def write_inputs(folder: Path, book: InputFile, sources: Iterable[InputFile]) -> dict[str, StoredFile]:
    # The book's folder says nothing about the release, and may name the user.
    stored = {Path(book.name).name: write_file(folder, BOOK, book.content)}
    by_name = sorted(sources, key=lambda file: file.name)
    return stored | {file.name: write_file(folder, _stored_path(file), file.content) for file in by_name}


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


def descriptor(release: Release) -> dict[str, Any]:
    """The content of datapackage.json."""
    manifest = release.manifest
    dialect = DIALECTS[manifest.csv_dialect]
    sources = [*manifest.mortality.items(), *manifest.curves_and_rates.items()]
    return {
        "name": manifest.book.lower(),
        "sources": [{"title": f"{name}: {record['source']}"} for name, record in sources],
        **manifest.to_json(),
        "resources": [
            _resource(release.tables[partition.table], partition, form, dialect)
            for partition in manifest.partitions
            for form in partition.files
        ],
    }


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


def seal(staged: Release) -> None:
    """Writes the three files. All others must be there, and in the manifest."""
    catalog = write_file(staged.path, CATALOG, catalog_sql(staged).encode())
    release = staged.with_manifest(other_files=[*staged.manifest.other_files, catalog])
    manifest = write_file(release.path, MANIFEST, f"{_json(descriptor(release))}\n".encode())
    write_file(release.path, SUMS, sums_text({file.path: file.sha256 for file in [manifest, *release.files]}))
