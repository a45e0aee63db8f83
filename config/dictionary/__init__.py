"""The column dictionary. It feeds Parquet schemas, datapackage.json, `tables`, checks and the docs.

Each TOML file here but findings.toml declares `[columns.NAME]` and `[tables.KIND]`. A table finds a column in
its own entry first, then in its file, then in `grids.toml`.
"""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from typing import Any, Literal, Self

from ..metadata import TableMetadata

FIRST_PAGES = ("grids.toml", "plans.toml")  # the studies follow
FINDINGS = "findings.toml"
MODE_KEYS = ("interest", "frequency", "timing")
BESIDE_TARIFF = ("working", "reserves", "cash_flows", "states")  # the other kinds of table that a plan can have
# While a table is computed or checked, this stands before the name of a plan's axis. No other column has it.
AXIS_MARK = "@"
ColumnFormat = Literal["money", "percent", "rate", "number"]


@dataclass(frozen=True)
class Column:
    name: str
    type: str  # a Frictionless type: string, integer, number, boolean, date or datetime
    unit: str
    meaning: str
    minimum: float | None = None
    maximum: float | None = None
    nullable: bool = False
    # How an axis or a derived table's column is shown, where the book says so.
    title: str | None = None
    format: ColumnFormat | None = None
    decimals: int | None = None


@dataclass(frozen=True)
class Table:
    name: str
    kind: str  # its entry in the dictionary, such as "tariff"
    title: str
    description: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]  # the key's come first
    # In the dictionary: kinds of table, "mortality", or "list" for a register or a charged tariff.
    # In a release: the names of those tables and sections.
    built_from: tuple[str, ...] = ()
    checks: tuple[str, ...] = ()  # files of sql/checks/, beside those that every table passes
    personal: bool = False  # a row for each member, or sums over few: never offered for download
    metadata: TableMetadata = field(default_factory=TableMetadata)
    # View name in a check -> a table that the same job builds.
    related: Mapping[str, str] = field(default_factory=dict)
    # How the site draws it: column `x` against columns `y`, a line for each value of `series`.
    chart: Mapping[str, Any] | None = None

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def values(self) -> tuple[Column, ...]:
        return self.columns[len(self.key) :]

    def without(self, *names: str) -> Self:
        return replace(
            self,
            key=tuple(name for name in self.key if name not in names),
            columns=tuple(column for column in self.columns if column.name not in names),
        )


@dataclass(frozen=True)
class DeclaredFinding:
    """An entry of findings.toml."""

    of: list[str]  # kinds of table, or the first word of a study's kinds
    table: str  # the kind that holds its figures
    sentence: str
    where: str = "true"
    order: str = ""
    figures: list[str] = field(default_factory=list)


@cache
def declared_findings() -> list[DeclaredFinding]:
    page = tomllib.loads(files(__name__).joinpath(FINDINGS).read_text(encoding="utf-8"))
    return [DeclaredFinding(**entry) for entry in page["findings"]]


@cache
def declared_tables() -> dict[str, Table]:
    """Every kind of table, with all the columns that it can have."""
    entries = sorted(files(__name__).iterdir(), key=lambda entry: (entry.name not in FIRST_PAGES, entry.name))
    pages = {
        entry.name: tomllib.loads(entry.read_text(encoding="utf-8"))
        for entry in entries
        if entry.name.endswith(".toml") and entry.name != FINDINGS
    }
    tables = {}
    for page in pages.values():
        for kind, entry in page["tables"].items():
            columns = pages["grids.toml"]["columns"] | page.get("columns", {}) | entry.get("columns", {})
            tables[kind] = Table(
                name=kind,
                kind=kind,
                title=entry["title"],
                description=entry["description"],
                key=tuple(entry["key"]),
                columns=tuple(Column(name, **columns[name]) for name in entry["key"] + entry["values"]),
                built_from=tuple(entry["built_from"]),
                checks=tuple(entry.get("checks", ())),
                personal=entry.get("personal", False),
                chart=entry.get("chart"),
            )
    return tables


def declared(kind: str, section: str | None = None, *, metadata: TableMetadata | None = None, **changes: Any) -> Table:
    """The table of a kind. With the name of a book's section it is called `<kind>_<section>`."""
    table = declared_tables()[kind]
    if section is not None:
        table = replace(table, name=f"{kind}_{section}", title=f"{table.title}: {section}")
    return replace(table, metadata=metadata or {}, **changes)
