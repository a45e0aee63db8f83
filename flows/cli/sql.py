"""`tarifwerk sql`: a query over a release."""

import re
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import IO

import duckdb

from tarifwerk.config.errors import BadInput

from ..export.results import Result, as_csv, as_json, as_table, as_xlsx, result_of
from ..store.catalog import connect
from ..store.csv_files import DIALECTS
from .options import add_release_options
from .output_files import refuse_unfit_output, replacing

TEXT_FORMATS = ("table", "csv", "json")
EXTENSIONS = {".csv": "csv", ".json": "json", ".parquet": "parquet", ".xlsx": "xlsx"}
# How DuckDB passes on that a remote file could not be had.
FETCH_FAULT = re.compile(r"Arrow source failed: [\w ]+: (.*)\. Detail: Python exception")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("query", help='such as "select * from single_life limit 5"')
    parser.add_argument("--format", choices=TEXT_FORMATS, help="default: table, or by the file's extension")
    parser.add_argument("--output", metavar="FILE", type=Path, help=f"write a file: {', '.join(EXTENSIONS)}")
    parser.add_argument(
        "--csv-dialect",
        choices=DIALECTS,
        help="semicolon, with a decimal comma, suits German and French Excel (default: comma)",
    )
    add_release_options(parser)


def run(args: Namespace) -> int:
    form, dialect = _format(args), args.csv_dialect or "comma"
    try:
        with connect(args.store, args.book, args.version, for_query=args.query) as connection:
            result = result_of(connection, args.query)
            if args.output:
                _write_file(result, form, dialect, args.output)
            else:
                _write(result, form, dialect, sys.stdout.buffer)
    except (duckdb.Error, BadInput) as error:
        if fetching := FETCH_FAULT.search(str(error)):
            raise BadInput(fetching[1]) from None
        if isinstance(error, BadInput):
            raise
        raise BadInput(f"{error}\n`tarifwerk tables` lists the tables and columns.") from None
    return 0


def _format(args: Namespace) -> str:
    path: Path | None = args.output
    by_extension = EXTENSIONS.get(path.suffix.lower()) if path else None
    if path:
        refuse_unfit_output(path)
    if path and not (by_extension or args.format):
        raise BadInput(f"{path}: end the name with one of {', '.join(EXTENSIONS)}, or give --format.")
    if by_extension and args.format not in (None, by_extension):
        raise BadInput(f"{path}: the name says {by_extension}, and --format says {args.format}. Leave out --format.")
    form: str = by_extension or args.format or ("csv" if args.csv_dialect else "table")
    if args.csv_dialect and form != "csv":
        raise BadInput(f"--csv-dialect is for CSV, and this is {form}. Leave it out.")
    return form


def _write_file(result: Result, form: str, dialect: str, path: Path) -> None:
    with replacing(path) as pending:
        if form == "parquet":
            result.write_parquet(str(pending), compression="zstd")
        else:
            with pending.open("wb") as file:
                _write(result, form, dialect, file)


def _write(result: Result, form: str, dialect: str, file: IO[bytes]) -> None:
    if form == "csv":
        as_csv(result, file, dialect)
    else:
        {"table": as_table, "json": as_json, "xlsx": as_xlsx}[form](result, file)
