"""A selection as a stream of CSV, Parquet or Excel bytes. Memory does not grow with the selection."""

import io
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from urllib.parse import urlencode

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from tarifwerk.config.limits import EXCEL_ROWS

from ..export.display import ENGLISH
from ..export.excel import SheetColumn, new_workbook, too_many_rows
from ..export.sheets import column_format
from ..export.wording import curve_and_rate_terms, mortality_terms, table_terms
from ..store.csv_files import csv_pieces
from .selection import BATCH_ROWS, Selection


class _Pipe(io.RawIOBase):
    """Holds what a writer has written until it is sent."""

    def __init__(self) -> None:
        self.waiting = bytearray()

    def writable(self) -> bool:
        return True

    def write(self, content: bytes) -> int:  # type: ignore[override]
        self.waiting += content
        return len(content)

    def drain(self) -> bytes:
        content, self.waiting = bytes(self.waiting), bytearray()
        return content


def _frames(selection: Selection) -> Iterator[pl.DataFrame]:
    """Joins small frames, which would make poor row groups. Gives at least one, for the header."""
    frames, joined = selection.frames(), selection.empty
    for frame in frames:
        if joined.height >= BATCH_ROWS:
            yield joined
            joined = selection.empty
        joined = joined.vstack(frame)
    yield joined


def csv_stream(selection: Selection, dialect: str) -> Iterator[bytes]:
    return csv_pieces(_frames(selection), dialect)


def parquet_stream(selection: Selection) -> Iterator[bytes]:
    columns, pipe = {column.name: column for column in selection.table.columns}, _Pipe()
    schema = pa.schema(
        field.with_metadata({"unit": columns[field.name].unit, "description": columns[field.name].meaning})
        for field in selection.empty.to_arrow().schema
    )
    # A dictionary pays for keys, and only costs time for prices.
    with pq.ParquetWriter(pipe, schema, compression="zstd", use_dictionary=list(selection.table.key)) as writer:
        for frame in _frames(selection):
            writer.write_table(frame.rechunk().to_arrow().cast(schema))
            yield pipe.drain()
    yield pipe.drain()


def refuse_too_large_for_excel(selection: Selection) -> None:
    """Tries key values of the first row until the rest fits, so the filter that it names is known to work."""
    if not selection.has_more_than(EXCEL_ROWS - 1):
        return
    key, narrower = selection.table.key, dict[str, object]()
    first = replace(selection, columns=key).head(1).row(0) if key else ()
    for name, value in zip(key, first, strict=True):
        if {v for partition in selection.where(narrower).partitions for v in partition.axes.get(name, ())} != {value}:
            narrower[name] = value
            if not selection.where(narrower).has_more_than(EXCEL_ROWS - 1):
                raise too_many_rows(f"Filter by {urlencode(narrower)}, or take CSV or Parquet.")
    raise too_many_rows("Filter by one of the columns, or take CSV or Parquet.")


def xlsx_stream(selection: Selection, query: str) -> Iterator[bytes]:
    """A workbook is a zip file that ends with its index, so it is built on disk before the first byte goes."""
    table, release = selection.table, selection.public.release
    source = [
        ("Release", f"{release.manifest.title} ({release.book} {release.version})"),
        ("Filter", query or "none"),
    ]
    basis = [
        ("Source", source),
        ("Terms", table_terms(ENGLISH, release, table)),
        ("Columns", [(column.name, column.meaning) for column in table.columns if column.name in selection.columns]),
        *(
            (f"Mortality: {name}", mortality_terms(ENGLISH, record))
            for name, record in release.manifest.mortality.items()
        ),
        *curve_and_rate_terms(ENGLISH, release),
    ]
    formats = {column.name: column_format(ENGLISH, table, column) for column in table.columns}
    with tempfile.TemporaryFile() as file:
        with new_workbook(file) as workbook:
            about = workbook.sheet_name("Basis")
            workbook.add_rows(
                workbook.sheet_name(table.name),
                [SheetColumn(name, formats[name]) for name in selection.columns],
                chain.from_iterable(frame.iter_rows() for frame in selection.frames()),
            )
            workbook.add_terms(about, table.title, basis)
        file.seek(0)
        yield from iter(lambda: file.read(2**18), b"")
