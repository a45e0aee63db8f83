"""The manifest: all that a release says about itself, and its stored form in datapackage.json."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NotRequired, TypedDict, TypeVar

from tarifwerk.config.dictionary import Column, Table
from tarifwerk.config.metadata import Changes, DownloadRecord, ListRecord, MortalityRecord, SourceRecord

FORMAT_VERSION = 1
# The fields whose stored key is another word.
STORED_KEYS = {"metadata": "facts", "cache_key": "recipe", "partitions": "parts"}
# The standard has a place for these at the top. The rest stands under "tarifwerk".
TOP_LEVEL = ("title", "version", "created", "format_version")
Json = Mapping[str, Any]
T = TypeVar("T", Column, Table, "StoredFile", "StoredPartition", "Manifest")


def _from_json(kind: type[T], entry: Json, **parsed: Any) -> T:
    """Other keys are ignored, so that a later Tarifwerk can add some without a new format."""
    names = (name for name in kind.__dataclass_fields__ if STORED_KEYS.get(name, name) in entry)
    return kind(**({name: entry[STORED_KEYS.get(name, name)] for name in names} | parsed))


def _to_json(value: object, **converted: Any) -> dict[str, Any]:
    return {STORED_KEYS.get(name, name): entry for name, entry in (vars(value) | converted).items()}


def _column_json(column: Column) -> dict[str, Any]:
    optional = ("title", "format", "decimals")
    return {name: value for name, value in _to_json(column).items() if value is not None or name not in optional}


def _table(entry: Json) -> Table:
    columns = tuple(_from_json(Column, column) for column in entry["columns"])
    names = {field: tuple(entry[field]) for field in ("key", "built_from", "checks") if field in entry}
    return _from_json(Table, entry, columns=columns, **names)


@dataclass(frozen=True)
class StoredFile:
    path: str  # within the release, with forward slashes
    bytes: int
    sha256: str


@dataclass(frozen=True)
class StoredPartition:
    """Some rows of a table, as a file in each format."""

    table: str
    number: int
    rows: int
    rows_expected: int | None  # None where the count is not known beforehand
    left_out: Mapping[str, int]
    axes: Mapping[str, list[Any]]
    cache_key: str | None  # the hash of all that went into its job; None if it is never reused
    files: Mapping[str, StoredFile]

    @classmethod
    def from_json(cls, entry: Json) -> "StoredPartition":
        files = {form: _from_json(StoredFile, file) for form, file in entry["files"].items()}
        return _from_json(StoredPartition, entry, files=files)

    def to_json(self) -> dict[str, Any]:
        return _to_json(self, files={form: _to_json(file) for form, file in self.files.items()})


def by_section(curves: Mapping[str, SourceRecord], rates: Mapping[str, SourceRecord]) -> dict[str, SourceRecord]:
    """Under names such as "curves.euro"."""
    kinds = {"curves": curves, "rates": rates}
    return {f"{kind}.{name}": record for kind, records in kinds.items() for name, record in records.items()}


class Withheld(TypedDict):
    inputs: bool
    personal_tables: int
    sha256: NotRequired[str]  # of the publisher's own datapackage.json


@dataclass(frozen=True, kw_only=True)
class Manifest:
    title: str
    version: str
    created: str
    format_version: int = FORMAT_VERSION
    changes: Changes | None = None
    checks: Mapping[str, list[str]] = field(default_factory=dict)  # those that each table passed
    rules: Mapping[str, str] = field(default_factory=dict)  # what each check demands
    other_files: Sequence[StoredFile] = ()
    book: str
    software: Mapping[str, str]
    inputs: Mapping[str, StoredFile]  # by the name that the book gives them; the book itself comes first
    user_files: Sequence[str]
    downloads: Mapping[str, DownloadRecord] = field(default_factory=dict)  # by address
    mortality: Mapping[str, MortalityRecord]
    curves: Mapping[str, SourceRecord] = field(default_factory=dict)
    rates: Mapping[str, SourceRecord] = field(default_factory=dict)
    display: Mapping[str, Any] = field(default_factory=dict)  # the book's section
    csv_dialect: str
    warnings: Sequence[str]
    lists: Sequence[ListRecord] = ()
    tables: Sequence[Table]
    partitions: Sequence[StoredPartition]  # by table, in key order
    withheld: Withheld | None = None  # only in a site's copy

    @property
    def curves_and_rates(self) -> dict[str, SourceRecord]:
        return by_section(self.curves, self.rates)

    @classmethod
    def from_json(cls, document: Json) -> "Manifest":
        own = document["tarifwerk"]
        return _from_json(
            Manifest,
            own,
            **{name: document[name] for name in TOP_LEVEL},
            other_files=[_from_json(StoredFile, file) for file in own["other_files"]],
            inputs={entry["name"]: _from_json(StoredFile, entry["file"]) for entry in own["inputs"]},
            tables=[_table(entry) for entry in own["tables"]],
            partitions=[StoredPartition.from_json(entry) for entry in own["parts"]],
        )

    def to_json(self) -> dict[str, Any]:
        own = _to_json(
            self,
            other_files=[_to_json(file) for file in self.other_files],
            inputs=[{"name": name, "file": _to_json(file)} for name, file in self.inputs.items()],
            tables=[_to_json(table, columns=list(map(_column_json, table.columns))) for table in self.tables],
            partitions=[partition.to_json() for partition in self.partitions],
        )
        for optional in ("downloads", "curves", "rates", "display", "withheld"):
            if not own[optional]:
                del own[optional]
        return {name: own.pop(name) for name in TOP_LEVEL} | {"tarifwerk": own}
