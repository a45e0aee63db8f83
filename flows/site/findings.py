"""What a study found, as a sentence and a few figures. The dictionary's findings.toml says where to look."""

from dataclasses import dataclass
from string import Formatter
from typing import Any

import duckdb

from tarifwerk.config.dictionary import DeclaredFinding, Table, declared_findings
from tarifwerk.sql import identifier

from ..export import columns
from ..export.display import Display
from ..export.plan_words import Terms
from ..export.wording import section_of
from ..store.catalog import offline_connection, parquet_scan
from ..store.release import DamagedRelease
from .public_release import PublicRelease


@dataclass(frozen=True)
class Finding:
    sentence: str
    figures: Terms
    table: str
    key: dict[str, Any]  # of the row that it tells of


def _first_row(public: PublicRelease, table: Table, declared: DeclaredFinding) -> dict[str, Any]:
    """Empty if there is none."""
    files = [public.location(partition.files["parquet"].path) for partition in public.release.partitions[table.name]]
    order = ", ".join(filter(None, [declared.order, *map(identifier, table.key)]))
    with offline_connection() as connection:
        try:
            rows = connection.execute(f"from {parquet_scan(files)} where {declared.where} order by {order} limit 1")
            return dict(zip(table.column_names, rows.fetchone() or (), strict=False))
        except duckdb.Error as error:
            raise DamagedRelease(f"{public.release.path}: {table.name} cannot be read: {error}") from None


def _told(public: PublicRelease, table: Table, declared: DeclaredFinding) -> Finding | None:
    display, row = Display.of(public.release), _first_row(public, table, declared)
    known = {column.name: column for column in table.columns if row.get(column.name) is not None}
    shown = {name: display.value(columns.style(display, table, column), row[name]) for name, column in known.items()}
    shown |= {"date": display.day(day)} if (day := table.metadata.get("date")) else {}
    named = {name for _, name, _, _ in Formatter().parse(declared.sentence) if name}
    if not (row and named <= shown.keys()):
        return None
    # The sentence holds for this row's key alone, so the reader is told it.
    told = (*named, *declared.figures, *["payment"] * (row.get("payment") == "all"))
    listed = [*declared.figures, *(name for name in table.key if name not in told)]
    figures = [(columns.heading(display, table, known[name]), shown[name]) for name in listed if name in known]
    key = {name: row[name] for name in table.key}
    return Finding(display.gettext(declared.sentence, **shown), figures, table.name, key)


def finding_of(public: PublicRelease, table: Table) -> Finding | None:
    """None for a table that is no study's, and where the figures are not given out."""
    family, section = section_of(table)
    for declared in (one for kind in (table.kind, family) for one in declared_findings() if kind in one.of):
        source = public.release.tables.get(declared.table + section)
        if source and source.kind == declared.table and (found := _told(public, source, declared)):
            return found
    return None
