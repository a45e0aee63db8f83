"""`[derived.NAME]`: the user's own SELECT, which sees the release's tables and nothing else."""

import glob
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import duckdb
import polars as pl

from tarifwerk.config.book import Derived
from tarifwerk.config.dictionary import Column, Table
from tarifwerk.config.errors import BadInput, is_full_disk, suggestion
from tarifwerk.config.limits import MAX_DERIVED_ROWS
from tarifwerk.sql import identifier
from tarifwerk.transforms.valuation.chunks import FILE_ROWS

from ..store.catalog import add_views, offline_connection, without_closing_semicolon
from ..store.release import Release
from ..store.table_files import schema_of

# DuckDB's types by pattern, with the dictionary's type and the SQL type that each is published as.
TYPES = (
    (r"U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)", "integer", "bigint"),
    (r"FLOAT|DOUBLE|DECIMAL\(.*\)", "number", "double"),
    (r'VARCHAR|ENUM\(.*\)|"NULL"', "string", "varchar"),
    (r"BOOLEAN", "boolean", "boolean"),
    (r"DATE", "date", "date"),
    (r"TIMESTAMP", "datetime", "timestamp"),
)
# Beyond this, sorts and joins go on in a folder of the stage.
MEMORY = "1GB"


@contextmanager
def _sandbox(spill: str = "", hides_values: bool = False) -> Iterator[duckdb.DuckDBPyConnection]:
    # One thread gives the same rows in the same order on every run.
    settings: dict[str, str | int] = {"threads": 1, "memory_limit": MEMORY, "temp_directory": spill}
    with offline_connection(python_enable_replacements=False, **settings) as connection:
        try:
            yield connection
        except duckdb.PermissionException:
            raise BadInput("a derived table can read the release's tables, and no other file.") from None
        except (duckdb.Error, OSError) as error:
            kind = str(error).partition(":")[0]
            if kind == "Out of Memory Error":
                raise BadInput(f"the query needs more than {MEMORY} of memory, or more disk. Narrow it.") from None
            if hides_values and not is_full_disk(error):
                raise BadInput(
                    f"the query fails on a member's row ({kind if kind.endswith('Error') else 'an error'}). The value "
                    "is not shown here. To see it, publish without this table and run the query with `tarifwerk sql`."
                ) from None
            raise BadInput(f"the query fails: {error}".split("\n\nLINE")[0]) from None


def _select(connection: duckdb.DuckDBPyConnection, sql: str) -> duckdb.DuckDBPyRelation:
    connection.execute("set enable_external_access = false; set lock_configuration = true")
    statements = connection.extract_statements(sql := without_closing_semicolon(sql))
    if len(statements) != 1 or statements[0].type != duckdb.StatementType.SELECT:
        # DuckDB makes several statements of a PIVOT that has to look its values up.
        if re.search(r"(?i)\bpivot(?:_wider)?\b", sql) and ";" not in sql:
            raise BadInput(
                "a PIVOT must list its values, so that the table's columns are known beforehand. "
                "Write them after the column, as in: on frequency in (1, 12)."
            )
        raise BadInput("sql must be one SELECT statement.")
    return connection.sql(sql)


def _column(name: str, sql_type: str, known: Mapping[str, Column]) -> Column:
    for pattern, kind, _ in TYPES:
        if re.fullmatch(pattern, sql_type):
            namesake = known.get(name)
            unit, meaning = (namesake.unit, namesake.meaning) if namesake else ("", "From the book's own query")
            return Column(name, kind, unit, meaning, nullable=True)
    raise BadInput(f"the column {name} has the type {sql_type}, which CSV cannot hold. Cast it to varchar.")


def derived_table(name: str, derived: Derived, tables: Mapping[str, Table]) -> Table:
    """Tries the query on empty tables, which finds its faults and its columns before any work is done."""
    words = set(re.findall(r"\w+", derived.sql.lower()))
    sources = [table for table in tables.values() if table.name.lower() in words]
    with _sandbox() as connection:
        for table in sources:
            connection.register(table.name, pl.DataFrame(schema=schema_of(table)).to_arrow())
        result = _select(connection, derived.sql)
        found = list(zip(result.columns, map(str, result.types), strict=True))
    # Only a key column surely keeps its meaning under its name.
    known = {column.name: column for table in sources for column in table.columns if column.name in table.key}
    columns = {column: _column(column, sql_type, known) for column, sql_type in found}
    if len({column.lower() for column in columns}) < len(found):
        raise BadInput("two columns have the same name. Rename one with AS.")
    for key in derived.key:
        if key not in columns:
            raise BadInput(f'key: the query has no column "{key}". {suggestion(key, columns)}')
    for column, shown in derived.columns.items():
        if column not in columns:
            raise BadInput(f'columns: the query has no column "{column}". {suggestion(column, columns)}')
        if (shown.format or shown.decimals is not None) and columns[column].type not in ("integer", "number"):
            raise BadInput(f"columns.{column}: it holds no numbers. Remove `format` and `decimals`.")
        columns[column] = replace(columns[column], **dict(shown))
    key_first = tuple(columns[column] for column in dict.fromkeys([*derived.key, *columns]))
    return Table(
        name,
        "derived",
        derived.title or name,
        "The result of a query in the book.",
        tuple(dict.fromkeys(derived.key)),
        key_first,
        built_from=tuple(table.name for table in sources),
        personal=any(table.personal for table in sources),
        metadata={"sql": derived.sql, "sources": [table.name for table in sources]},
    )


def _refuse_too_many_rows(connection: duckdb.DuckDBPyConnection, sql: str) -> None:
    """Counting holds no rows, where sorting and writing would first fill the memory and the disk."""
    sql = without_closing_semicolon(sql)
    tree = json.loads(connection.execute("select json_serialize_sql(?)", [sql]).fetchall()[0][0])
    for node in (statement["node"] for statement in tree.get("statements", ())):
        if [modifier["type"] for modifier in node["modifiers"]][-1:] == ["ORDER_MODIFIER"]:
            node["modifiers"].pop()
            sql = connection.execute("select json_deserialize_sql(?)", [json.dumps(tree)]).fetchall()[0][0]
    first_rows = connection.sql(sql).project("1").limit(MAX_DERIVED_ROWS + 1)
    if first_rows.aggregate("count(*)").fetchall()[0][0] > MAX_DERIVED_ROWS:
        raise BadInput(f"the query gives more than the limit of {MAX_DERIVED_ROWS:,} rows. Narrow it.")


def _attach(connection: duckdb.DuckDBPyConnection, table: Table, sources: Release | Mapping[str, pl.DataFrame]) -> None:
    if isinstance(sources, Release):
        add_views(connection, sources, tables=table.built_from)
        folders = [(sources.path / "parquet" / name).absolute().as_posix() for name in table.built_from]
        connection.execute("set allowed_directories = ?", [[*folders, *map(glob.escape, folders)]])
    else:
        for name, frame in sources.items():
            connection.register(name, frame.to_arrow())


def derived_frames(
    table: Table, sources: Release | Mapping[str, pl.DataFrame], spill: Path | None = None
) -> Iterator[pl.DataFrame]:
    """A frame for each file; one without rows if the query gives none."""
    sql_types = {kind: sql_type for _, kind, sql_type in TYPES}
    with _sandbox(str(spill.absolute()) if spill else "", hides_values=table.personal) as connection:
        _attach(connection, table, sources)
        casts = (f"{identifier(c.name)}::{sql_types[c.type]} as {identifier(c.name)}" for c in table.columns)
        result = _select(connection, table.metadata["sql"])
        _refuse_too_many_rows(connection, table.metadata["sql"])
        result = result.project(", ".join(casts))
        if table.key:
            result = result.order(", ".join(map(identifier, table.key)))
        rows = 0
        for batch in result.to_arrow_reader(FILE_ROWS):
            rows += batch.num_rows
            yield pl.DataFrame(batch)
    if not rows:
        yield pl.DataFrame(schema=schema_of(table))
