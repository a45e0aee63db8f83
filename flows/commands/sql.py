"""`tarifwerk sql`: a query over a release."""

import json
import math
import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import IO, Any

import duckdb

from tarifwerk.config.errors import BadInput
from tarifwerk.flows.commands import add_release_options
from tarifwerk.flows.store.catalog import connect
from tarifwerk.flows.terminal import columns, say

BATCH_ROWS = 100_000
TABLE_ROWS = 10_000


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("query", help='such as "select * from single_life limit 5"')
    parser.add_argument("--format", choices=("table", "csv", "json"), help="default: table, or by the file's extension")
    parser.add_argument("--output", metavar="FILE", type=Path, help="write here, not to standard output")
    add_release_options(parser)


def run(args: Namespace) -> int:
    with connect(args.store, args.book, args.version) as connection:
        try:
            result = connection.execute(args.query)
            if not result.description:
                raise BadInput("the statement gives no rows. Write a SELECT.")
            if args.output:
                _write_file(result, args.format or ("json" if args.output.suffix == ".json" else "csv"), args.output)
            else:
                _write(result, args.format or "table", sys.stdout.buffer)
        except duckdb.Error as error:
            raise BadInput(f"{error}\n`tarifwerk tables` lists the tables and columns.") from None
    return 0


def _write_file(result: duckdb.DuckDBPyConnection, form: str, path: Path) -> None:
    if not path.parent.is_dir():
        raise BadInput(f"{path}: its folder does not exist. Make it first.")
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            _write(result, form, file)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _write(result: duckdb.DuckDBPyConnection, form: str, file: IO[bytes]) -> None:
    if form == "csv":
        import polars as pl

        from tarifwerk.flows.export import write_csv

        reader = result.to_arrow_reader(BATCH_ROWS)
        write_csv(map(pl.DataFrame, chain([reader.schema.empty_table()], reader)), file)
    elif form == "json":
        file.writelines(piece.encode() for piece in _json(result))
    else:
        rows = result.fetchmany(TABLE_ROWS + 1)
        file.write(f"{columns(_names(result), rows[:TABLE_ROWS])}\n".encode())
        if len(rows) > TABLE_ROWS:
            say(f"Only the first {TABLE_ROWS:,} rows are shown. --format csv gives them all.")


def _names(result: duckdb.DuckDBPyConnection) -> list[str]:
    return [column[0] for column in result.description or ()]


def _json_value(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return float(value) if isinstance(value, Decimal) else value


def _json(result: duckdb.DuckDBPyConnection) -> Iterator[str]:
    names, before = _names(result), "\n"
    if len(set(names)) < len(names):
        raise BadInput("two columns have the same name, and JSON would keep one. Rename one with AS.")
    rows = result.fetchmany(BATCH_ROWS)
    yield "["
    while rows:
        for row in rows:
            yield before + json.dumps(dict(zip(names, map(_json_value, row), strict=True)), default=str)
            before = ",\n"
        rows = result.fetchmany(BATCH_ROWS)
    yield "\n]\n"
