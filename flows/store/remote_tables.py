"""A remote table for DuckDB, which hands it the query's filter. Only files that can hold such rows are fetched."""

import operator
from collections.abc import Iterator
from functools import reduce
from types import SimpleNamespace
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds
from pyarrow.fs import LocalFileSystem

from .manifest import StoredPartition
from .release import Release

TYPES = {
    "string": pa.large_string(),
    "integer": pa.int64(),
    "number": pa.float64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "datetime": pa.timestamp("us"),
}


def _bounds(partition: StoredPartition, schema: pa.Schema) -> ds.Expression:
    """What holds for each row of the file."""
    bounds = [ds.scalar(True)]
    for name, values in partition.axes.items():
        if name in schema.names and values and None not in values:
            low, high = (pa.scalar(end(values), schema.field(name).type) for end in (min, max))
            bounds += [ds.field(name) == low] if low == high else [ds.field(name) >= low, ds.field(name) <= high]
    return reduce(operator.and_, bounds)


class RemoteTable(ds.Dataset):  # type: ignore[misc]
    """Arrow's own scanner would read ahead, and so fetch files that a LIMIT never reaches."""

    def __init__(self, release: Release, table: str) -> None:
        partitions = release.partitions[table]
        schema = pa.schema({column.name: TYPES[column.type] for column in release.tables[table].columns})
        self._release, self._files = release, {one.files["parquet"].path: one.files["parquet"] for one in partitions}
        self._unread = ds.FileSystemDataset.from_paths(
            [*self._files], schema, ds.ParquetFileFormat(), LocalFileSystem(), [_bounds(p, schema) for p in partitions]
        )

    @property
    def schema(self) -> pa.Schema:
        return self._unread.schema

    def scanner(self, columns: list[str] | None = None, filter: ds.Expression | None = None) -> Any:
        names = self.schema.names if columns is None else columns

        def batches() -> Iterator[pa.RecordBatch]:
            for fragment in self._unread.get_fragments(filter):
                path = self._release.intact(self._files[fragment.path])
                # By position, as Arrow would take a dot in a name for a step into a struct.
                fields = {name: ds.field(self.schema.get_field_index(name)) for name in names}
                yield from ds.dataset(path, self.schema, "parquet").to_table(fields, filter).to_batches()

        schema = pa.schema(map(self.schema.field, names))
        return SimpleNamespace(to_reader=lambda: pa.RecordBatchReader.from_batches(schema, batches()))
