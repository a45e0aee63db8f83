"""Runs the statements of sql/ over frames, in a private in-memory DuckDB."""

import re
import threading
from collections.abc import Mapping
from typing import Any

import duckdb
import polars as pl

from tarifwerk.sql import MACROS, statement

_of_thread = threading.local()


def _connection() -> duckdb.DuckDBPyConnection:
    if not hasattr(_of_thread, "connection"):
        # One thread sums in one order, which gives the same bytes on every run. Jobs run side by side.
        _of_thread.connection = duckdb.connect(config={"threads": 1, "enable_external_access": False})
        for macro in MACROS:
            _of_thread.connection.execute(statement(f"macros/{macro}"))
    connection: duckdb.DuckDBPyConnection = _of_thread.connection
    return connection


def query(name: str, parameters: Mapping[str, Any] | None = None, **frames: pl.DataFrame) -> pl.DataFrame:
    """Runs `sql/<name>.sql` with each frame as a view, and those parameters that it mentions."""
    text = statement(name)
    connection = _connection()
    wanted = {key: (parameters or {})[key] for key in re.findall(r"\$(\w+)", text)}
    try:
        for view, frame in frames.items():
            connection.register(view, frame.to_arrow(compat_level=pl.CompatLevel.newest()))
        return pl.DataFrame(connection.sql(text, params=wanted).to_arrow_table())
    finally:
        for view in frames:
            connection.unregister(view)
