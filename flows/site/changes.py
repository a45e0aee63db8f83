"""A release's changes as its page lists them: the tariffs first, with old and new prices."""

from dataclasses import dataclass

from tarifwerk.config.dictionary import Table
from tarifwerk.config.metadata import CellChange, TableChanges

from ..export import columns
from ..export.display import Display
from ..store.release import Release


@dataclass(frozen=True)
class ListedChanges:
    table: Table
    counts: TableChanges
    caption: str  # what all rows have in common
    rows: list[tuple[str, str, str, str]]  # the cell, the old figure, the new one and the change


def _row_words(display: Display, table: Table, cell: CellChange) -> tuple[list[str], list[str]]:
    """The cell's column and key, and its figures."""
    known = {column.name: column for column in table.columns}

    def shown(name: str, value: object) -> str:
        return display.value(columns.style(display, table, known[name]), value) if name in known else str(value)

    def named(name: str) -> str:
        return columns.heading(display, table, known[name]) if name in known else name

    place = [named(cell["column"]), *(f"{named(name)}: {shown(name, value)}" for name, value in cell["key"].items())]
    share = cell["relative"]
    change = "–" if share is None else "+" * (share > 0) + display.percent(share, 2, 2 if abs(share) >= 1e-4 else 8)
    return place, [shown(cell["column"], cell["old"]), shown(cell["column"], cell["new"]), change]


def listed_changes(release: Release) -> list[ListedChanges]:
    display, found = Display.of(release), []
    for entry in release.manifest.changes["tables"] if release.manifest.changes else ():
        table = release.tables[entry["table"]]
        prices = entry.get("prices", [])
        cells = prices if any(cell["old"] != cell["new"] for cell in prices) else entry["largest"]
        words = [_row_words(display, table, cell) for cell in cells]
        shared = [one for one in words[0][0] if all(one in place for place, _ in words)] if words[1:] else []
        rows = [
            (" · ".join(one for one in place if one not in shared), old, new, change)
            for place, (old, new, change) in words
        ]
        found.append(ListedChanges(table, entry, " · ".join(shared), rows))
    return sorted(found, key=lambda one: one.table.kind != "tariff")
