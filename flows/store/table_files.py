"""Writes and reads the files of one partition, or takes them over from an earlier release."""

import shutil
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import polars as pl
import pyarrow as pa

from tarifwerk.config.dictionary import Table

from .csv_files import write_csv
from .manifest import StoredFile, StoredPartition
from .release import sha256_of
from .staging import durable_file

FILE_FORMATS = ("parquet", "csv")
TYPES: dict[str, pl.DataType] = {
    "string": pl.String(),
    "integer": pl.Int64(),
    "number": pl.Float64(),
    "boolean": pl.Boolean(),
    "date": pl.Date(),
    "datetime": pl.Datetime("us"),
}


def schema_of(table: Table) -> pl.Schema:
    return pl.Schema({column.name: TYPES[column.type] for column in table.columns})


def as_declared(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    return pl.DataFrame([frame[name].cast(kind) for name, kind in schema_of(table).items()]).rechunk()


def partition_path(table: str, number: int, form: str) -> str:
    return f"{form}/{table}/{table}-{number:05}.{form}"


def read_parquet(path: Path, columns: list[str] | None = None) -> pl.DataFrame:
    """`columns` must be the dictionary's own: polars reads some of the names that a book can give as patterns."""
    return pl.read_parquet(path, columns=columns, glob=False, hive_partitioning=False)


def _vacant(path: Path) -> Path:
    """A job that runs again must not write through a link into an earlier release."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    return path


def _described_schema(table: Table, frame: pl.DataFrame) -> pa.Schema:
    # The newest level has string views, which pyarrow cannot filter or sort, nor open before version 15.
    plain = frame.clear().to_arrow(compat_level=pl.CompatLevel.oldest()).schema
    return pa.schema(
        plain.field(column.name).with_metadata({"unit": column.unit, "description": column.meaning})
        for column in table.columns
    )


def write_partition(
    folder: Path, table: Table, number: int, frame: pl.DataFrame, formats: Iterable[str], dialect: str
) -> dict[str, StoredFile]:
    frame = as_declared(table, frame)
    files = {}
    for form in formats:
        path = _vacant(folder / partition_path(table.name, number, form))
        with durable_file(path) as file:
            if form == "parquet":
                # A stated row group size keeps the bytes the same on any number of cores.
                frame.write_parquet(file, row_group_size=2**20, arrow_schema=_described_schema(table, frame))
            else:
                write_csv([frame], file, dialect)
        files[form] = StoredFile(partition_path(table.name, number, form), path.stat().st_size, sha256_of(path))
    return files


def is_intact(partition: StoredPartition, release: Path) -> bool:
    paths = {release / file.path: file.sha256 for file in partition.files.values()}
    return all(path.is_file() and sha256_of(path) == sha256 for path, sha256 in paths.items())


def reuse_partition(folder: Path, number: int, partition: StoredPartition, release: Path) -> StoredPartition:
    """A hard link costs no space; a copy works anywhere."""
    files = {}
    for form, file in partition.files.items():
        files[form] = replace(file, path=partition_path(partition.table, number, form))
        target = _vacant(folder / files[form].path)
        try:
            target.hardlink_to(release / file.path)
        except OSError:
            with (release / file.path).open("rb") as source, durable_file(target) as copy:
                shutil.copyfileobj(source, copy)
    return replace(partition, number=number, files=files)
