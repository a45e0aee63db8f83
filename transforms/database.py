"""A private DuckDB in memory, which holds a run's mortality tables and runs the statements of sql/."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import duckdb
import polars as pl

from tarifwerk.sql import MACROS, statement


class Database:
    """Threads can share it."""

    def __init__(self) -> None:
        # A query on one thread sums in one order, which gives the same bytes on every run. Queries run side by side.
        self._connection = duckdb.connect(config={"threads": 1, "enable_external_access": False})
        for name in ("schema", *(f"macros/{macro}" for macro in MACROS)):
            self._connection.execute(statement(name))
        self._ids = count(1)

    def load_mortality(self, rates: pl.DataFrame) -> int:
        """Adds a table to `survivors`, and returns its mortality_id. A table's generations share its name."""
        mortality_id = next(self._ids)
        parameters = {"mortality_id": mortality_id, "has_one_path": rates["path"].n_unique() == 1}
        self.query("models/survivors", parameters, rates=rates)
        return mortality_id

    def query(
        self, name: str, parameters: Mapping[str, Any], columns: Sequence[str] = (), /, **frames: pl.DataFrame
    ) -> pl.DataFrame:
        """Runs `sql/<name>.sql` with each frame as a view. If `columns` are named, no other is computed."""
        text = f"select {', '.join(columns)} from ({statement(name)})" if columns else statement(name)
        with self._connection.cursor() as cursor:
            for view, frame in frames.items():
                cursor.register(view, frame.to_arrow(compat_level=pl.CompatLevel.newest()))
            (parsed,) = cursor.extract_statements(text)
            result = cursor.sql(parsed, params={key: parameters[key] for key in parsed.named_parameters})
            return pl.DataFrame() if result is None else pl.DataFrame(result.to_arrow_table())
