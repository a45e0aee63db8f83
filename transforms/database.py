"""A private database in memory, which holds a run's mortality tables and runs the statements of sql/."""

import re
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from itertools import count
from queue import Empty, SimpleQueue
from typing import Any

import duckdb
import polars as pl

from tarifwerk.config.errors import BadInput
from tarifwerk.sql import MACROS, statement

_catalogs = count(1)
_unused: SimpleQueue[str] = SimpleQueue()


@cache
def _engine() -> duckdb.DuckDBPyConnection:
    """One for the process, since starting it takes longer than pricing a small tariff."""
    # A query on one thread sums in one order, which gives the same bytes on every run. Queries run side by side.
    return duckdb.connect(config={"threads": 1, "enable_external_access": False})


class Database:
    """Threads can share it."""

    def __init__(self, macros: Sequence[str] = MACROS) -> None:
        self._engine, self._catalog, self._ids = _engine(), f"run_{next(_catalogs)}", count(1)
        with self._engine.cursor() as cursor:
            with suppress(Empty):
                while True:
                    cursor.execute(f"detach database if exists {_unused.get_nowait()}")
            cursor.execute(f"attach ':memory:' as {self._catalog}; use {self._catalog}")
            for name in ("schema", *(f"macros/{macro}" for macro in macros)):
                cursor.execute(statement(name))
        # The garbage collector can run in the middle of a query, so the next database does the detaching.
        weakref.finalize(self, _unused.put, self._catalog)

    def load_mortality(self, rates: pl.DataFrame) -> int:
        """Adds a table to `survivors`, and returns its mortality_id. A table's generations share its name."""
        mortality_id = next(self._ids)
        parameters = {"mortality_id": mortality_id, "has_one_path": rates["path"].n_unique() == 1}
        self.query("models/survivors", parameters, rates=rates)
        return mortality_id

    def holds(self, condition: str, rows: pl.DataFrame) -> pl.Series:
        """A user's SQL condition, for each row. Null counts as false."""
        cure = f"Write a condition on {', '.join(rows.columns)}, such as age_x <= 60."
        with self._cursor({}) as cursor:
            try:
                found: pl.DataFrame = cursor.from_arrow(rows.to_arrow()).select(duckdb.SQLExpression(condition)).pl()
            except duckdb.Error as error:
                raise BadInput(f"{str(error).splitlines()[0].rstrip('.!')}. {cure}") from None
        if found.dtypes != [pl.Boolean] or found.height != rows.height:
            raise BadInput(f"it is not true or false for each cell. {cure}")
        return found.to_series().fill_null(False)

    def query(
        self, name: str, parameters: Mapping[str, Any], columns: Sequence[str] = (), /, **frames: pl.DataFrame
    ) -> pl.DataFrame:
        """Runs `sql/<name>.sql` with each frame as a view. If `columns` are named, no other is computed."""
        text = f"select {', '.join(columns)} from ({statement(name)})" if columns else statement(name)
        with self._cursor(frames) as cursor:
            result = cursor.sql(text, params={key: parameters[key] for key in parameters_in(text)})
            return pl.DataFrame() if result is None else pl.DataFrame(result.to_arrow_table())

    def finds_any(self, name: str, parameters: Mapping[str, Any], /, **frames: pl.DataFrame) -> bool:
        """Whether `query` would give a row. This binds the statement once and not twice, which a small one feels."""
        text = statement(name)
        with self._cursor(frames) as cursor:
            return bool(cursor.execute(text, {key: parameters[key] for key in parameters_in(text)}).fetchone())

    @contextmanager
    def _cursor(self, frames: Mapping[str, pl.DataFrame]) -> Iterator[duckdb.DuckDBPyConnection]:
        with self._engine.cursor() as cursor:
            cursor.execute(f"use {self._catalog}")
            for view, frame in frames.items():
                cursor.register(view, frame.to_arrow(compat_level=pl.CompatLevel.newest()))
            yield cursor


@cache
def parameters_in(text: str) -> set[str]:
    return set(re.findall(r"\$(\w+)", re.sub("--.*", "", text)))
