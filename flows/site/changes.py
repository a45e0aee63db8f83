"""A release's changes as its page lists them: the tariffs first, with old and new prices."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from tarifwerk.config.dictionary import Table, declared
from tarifwerk.config.metadata import CellChange, TableChanges

from ..export import columns
from ..export.display import Display, Style
from ..store.release import Release

PLAIN = Style("number")


@dataclass(frozen=True)
class ListedChanges:
    table: Table
    counts: TableChanges
    caption: str  # what all rows have in common
    old_modes: str  # in which the old figures differ from that
    rows: list[list[str]]  # the cell, the old figure, the new one and the change
    heat_map: str  # the choices that lead to it on the table's page


def _named(display: Display, table: Table, name: str) -> tuple[str, Style]:
    """A column that only the older release has is known from the dictionary."""
    column = next((one for one in (*table.columns, *declared("tariff").columns) if one.name == name), None)
    return (columns.heading(display, table, column), columns.style(display, table, column)) if column else (name, PLAIN)


def _key_words(display: Display, table: Table, key: Mapping[str, Any]) -> list[str]:
    named = ((*_named(display, table, name), value) for name, value in key.items())
    return [f"{heading}: {display.value(style, value)}" for heading, style, value in named]


def _row_words(display: Display, table: Table, cell: CellChange) -> tuple[list[str], list[str]]:
    """The cell's column and key, and its figures."""
    (heading, style), share = _named(display, table, cell["column"]), cell["relative"]
    places = 2 if abs(share or 0) >= 1e-4 else 10
    # A change that is too small for the usual decimals must not look like none.
    style = PLAIN if share and display.value(style, cell["old"]) == display.value(style, cell["new"]) else style
    change = "–" if share is None else "+" * (share > 0) + display.percent(share, 2, places)
    figures = [display.value(style, cell["old"]), display.value(style, cell["new"]), change]
    return [heading, *_key_words(display, table, cell["key"])], figures


def listed_changes(release: Release) -> list[ListedChanges]:
    display, found = Display.of(release), []
    if not (changes := release.manifest.changes):
        return []
    for entry in changes["tables"]:
        table, prices = release.tables[entry["table"]], entry.get("prices", [])
        cells = (
            prices if any(cell["old"] != cell["new"] for cell in prices) or not entry["largest"] else entry["largest"]
        )
        words = [_row_words(display, table, cell) for cell in cells]
        shared = [one for one in words[0][0] if all(one in place for place, _ in words)] if words[1:] else []
        rows = [[" · ".join(one for one in place if one not in shared), *figures] for place, figures in words]
        old_modes = _key_words(display, table, entry.get("old_modes", {})) if cells is prices else []
        link = urlencode({**(cells[0]["key"] if cells else {}), "compare-with": changes["against"]})
        found.append(ListedChanges(table, entry, " · ".join(shared), ", ".join(old_modes), rows, link))
    return sorted(found, key=lambda one: one.table.kind != "tariff")
