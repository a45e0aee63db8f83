"""The result of a user's query in each format. Small answers load neither polars nor pyarrow."""

import json
import math
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain
from typing import IO, Any

import duckdb

from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import EXCEL_ROWS
from tarifwerk.sql import identifier

from ..runtime.terminal import columns, say
from ..store.catalog import without_closing_semicolon
from ..store.csv_files import csv_pieces, plain_csv

BATCH_ROWS = 100_000
TABLE_ROWS = 10_000
FEW_ROWS = 1_000
# DuckDB's types that a cell of CSV or Excel holds as they are. Any other becomes DuckDB's own text for it.
FLAT_TYPES = {
    *(f"{sign}{size}" for sign in ("", "u") for size in ("tinyint", "smallint", "integer", "bigint")),
    *("float", "double", "decimal", "boolean", "date", "timestamp", "varchar"),
}

Result = duckdb.DuckDBPyRelation


def result_of(connection: duckdb.DuckDBPyConnection, query: str) -> Result:
    result = connection.sql(without_closing_semicolon(query))
    if result is None:
        raise BadInput("the query is empty. Write a SELECT.")
    return result


def _flat(result: Result) -> Result:
    result = result.project("*")  # numbers a duplicate name
    # A sum of integers is a hugeint, and should stay a number.
    casts = {"hugeint": "::decimal(38, 0)"} | dict.fromkeys(FLAT_TYPES, "")
    named = zip(map(identifier, result.columns), result.types, strict=True)
    return result.project(", ".join(f"{name}{casts.get(kind.id, '::varchar')} as {name}" for name, kind in named))


def as_table(result: Result, file: IO[bytes]) -> None:
    rows = result.limit(TABLE_ROWS + 1).fetchall()
    file.write(f"{columns(result.columns, rows[:TABLE_ROWS])}\n".encode())
    if len(rows) > TABLE_ROWS:
        say(f"Only the first {TABLE_ROWS:,} rows are shown. --format csv gives them all.")


def as_csv(result: Result, file: IO[bytes], dialect: str) -> None:
    flat = _flat(result)
    # Python would show a single-precision number with digits that it does not have.
    if all(kind.id != "float" for kind in flat.types):
        rows = flat.limit(FEW_ROWS + 1).fetchall()
        if len(rows) <= FEW_ROWS and (text := plain_csv([flat.columns, *rows], dialect)):
            file.write(text)
            return
    import polars as pl

    reader = flat.to_arrow_reader(BATCH_ROWS)
    # The empty frame comes last: it gives an empty result its header, but a failing query none.
    file.writelines(csv_pieces(map(pl.DataFrame, chain(_batches(reader), [reader.schema.empty_table()])), dialect))


def _batches(reader: Any) -> Iterator[Any]:
    try:
        yield from reader
    except OSError as error:  # how Arrow passes on a fault of the query
        raise BadInput(str(error)) from None


def as_xlsx(result: Result, file: IO[bytes]) -> None:
    from .excel import SheetColumn, new_workbook, too_many_rows

    flat = _flat(result)
    if flat.limit(EXCEL_ROWS).aggregate("count(*)").fetchall()[0][0] == EXCEL_ROWS:
        raise too_many_rows(f"{_narrower(flat)}, or write .csv or .parquet.")
    with new_workbook(file) as workbook:
        workbook.add_rows("Result", list(map(SheetColumn, flat.columns)), flat.iter_rows())


def _narrower(result: Result) -> str:
    if "interest" not in result.columns:
        return "Add a WHERE or a LIMIT"
    return f"Add a filter such as WHERE interest = {result.project('interest').limit(1).fetchall()[0][0]}"


def _json_value(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _json_value(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return float(value) if isinstance(value, Decimal) else value


def as_json(result: Result, file: IO[bytes]) -> None:
    names, before = result.columns, "[\n"
    if len(set(names)) < len(names):
        raise BadInput("two columns have the same name, and JSON would keep one. Rename one with AS.")
    for row in result.iter_rows():
        file.write((before + json.dumps(dict(zip(names, map(_json_value, row), strict=True)), default=str)).encode())
        before = ",\n"
    file.write(b"\n]\n" if before == ",\n" else b"[]\n")
