"""DuckDB views over a release's Parquet files."""

import glob
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import duckdb

from tarifwerk.config.errors import BadInput
from tarifwerk.sql import identifier, literal

from .release import VERSION, Release, StorePath
from .stores import store_at

# `show tables` looks at one schema only, unlike these.
LISTS_SCHEMAS = re.compile(r"\b(all|schemas|information_schema|duckdb_\w+|pg_\w+)\b", re.IGNORECASE)


def offline_connection(**settings: str | int | bool) -> duckdb.DuckDBPyConnection:
    """DuckDB would download an extension that a query asks for; we send nothing off the machine."""
    return duckdb.connect(config={"autoinstall_known_extensions": False, **settings})


def without_closing_semicolon(query: str) -> str:
    """DuckDB wraps a query in another to limit or project it, and trips over a semicolon with a comment after it."""
    text = query.encode()
    for start, _ in reversed(duckdb.tokenize(query)):
        if text[start : start + 1] == b";":
            text = text[:start]
        elif text[start : start + 2] not in (b"--", b"/*"):
            break
    return text.decode()


def parquet_scan(files: Iterable[Path]) -> str:
    """Names each file, so that a missing one is an error. Folders such as `[a]` or `a=b` stay plain names."""
    listed = ", ".join(literal(glob.escape(file.absolute().as_posix())) for file in files)
    return f"read_parquet([{listed}], hive_partitioning = false)"


def _add_view(connection: duckdb.DuckDBPyConnection, release: Release, table: str) -> None:
    if release.is_remote:
        from .remote_tables import RemoteTable

        connection.from_arrow(RemoteTable(release, table)).create_view(table)
        return
    try:
        connection.execute(f"create view {identifier(table)} as select * from {parquet_scan(release.parquet(table))}")
    except duckdb.Error as error:
        raise BadInput(f"{release.path}: {table} cannot be read. Run `tarifwerk verify`.\n{error}") from None


def add_views(
    connection: duckdb.DuckDBPyConnection,
    release: Release,
    schema: str = "main",
    tables: Iterable[str] | None = None,
) -> None:
    if schema != "main":
        connection.execute(f"create schema if not exists {identifier(schema)}")
    connection.execute(f"use {identifier(schema)}")
    try:
        for table in release.tables if tables is None else tables:
            _add_view(connection, release, table)
    finally:
        connection.execute("use main")


def connect(
    store: StorePath, book: str | None = None, version: str | int | None = None, *, for_query: str | None = None
) -> duckdb.DuckDBPyConnection:
    """An in-memory DuckDB with a view for each table of a release; by default, of the latest.

    Each version of the book is a schema too, as in `v1.single_life`. With `for_query`, only the
    views that this SQL names are made, which is quicker; all of the release's if it names none.
    `store` is a folder, or the address of a site or a bucket.
    """
    source = store_at(store)
    release = source.open(book, version)
    words = set(re.findall(r"\w+", (for_query or "").lower()))
    lists_schemas = for_query is None or LISTS_SCHEMAS.search(for_query)
    known = source.versions(release.folder_name) if lists_schemas or any(map(VERSION.fullmatch, words)) else []
    schemas = {"main": release, **{name: source.open(release.folder_name, name) for name in known if name in words}}
    named = {name for one in schemas.values() for name in one.tables if name.lower() in words}
    connection = offline_connection()
    for schema, one in schemas.items():
        add_views(connection, one, schema, [name for name in one.tables if name in named] if named else None)
    if lists_schemas and not named:
        for name in (name for name in known if name not in schemas):
            # A damaged, pruned or newer neighbour must not keep a reader from the release that it asked for.
            with suppress(BadInput, OSError):
                add_views(connection, source.open(release.folder_name, name), name)
    return connection


def catalog_sql(release: Release, tables: Iterable[str] | None = None) -> str:
    """Names each file, so that a stray copy adds no rows and a missing one is an error."""
    views = []
    for table in release.tables if tables is None else tables:
        files = ",\n".join(f"    {literal(partition.files['parquet'].path)}" for partition in release.partitions[table])
        views.append(
            f"create or replace view {identifier(table)} as\n"
            f"select * from read_parquet([\n{files}\n], hive_partitioning = false);\n"
        )
    how = "-- In this folder: duckdb -init catalog.sql\n-- Elsewhere, first: set file_search_path = 'this folder';\n"
    return "\n".join([how, *views])
