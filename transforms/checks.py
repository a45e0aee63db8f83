"""Runs the queries of sql/checks/ over one file of a table."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from tarifwerk.config.dictionary import Table, declared_tables
from tarifwerk.sql import statement
from tarifwerk.transforms.database import query

SPOT_CHECK = "sum_over_payments"  # slow, so it sees some cells of a table, not each file
SPOT_CELLS = 12


@dataclass(frozen=True)
class Failure:
    table: str
    check: str
    count: int
    example: dict[str, Any]

    def __str__(self) -> str:
        example = ", ".join(f"{name} = {value}" for name, value in self.example.items())
        return f"{self.table} fails {self.check}: {rule_of(self.check)}\n  {self.count:,} found, such as {example}"


def rule_of(check: str) -> str:
    return statement(f"checks/{check}").partition("\n")[0].removeprefix("--").strip()


def checks_of(table: Table, has_count: bool, has_axes: bool) -> list[str]:
    general = {
        "rows_are_complete": has_count,
        "keys_on_grid": has_axes,
        "keys_ascend": bool(table.key),
        "values_in_range": any(column.type in ("integer", "number") for column in table.values),
    }
    return [*(check for check, applies in general.items() if applies), *table.checks]


def failures(
    table: Table,
    part: pl.DataFrame,
    rows_expected: int | None,
    axes: Mapping[str, list[Any]],
    other_table: Callable[[str], pl.DataFrame],
) -> Iterator[Failure]:
    """A check names the views that it wants, and only those are made."""
    numbers = [column for column in table.values if column.type in ("integer", "number")]
    limits = [(column.name, column.minimum, column.maximum, column.nullable) for column in numbers]
    own: dict[str, Callable[[], pl.DataFrame]] = {
        "part": lambda: part,
        "part_keys": lambda: part[list(table.key)],
        "part_axes": lambda: part[list(axes)],
        "part_numbers": lambda: part[[column.name for column in numbers]],
        "axes": lambda: pl.DataFrame([axes]),
        "limits": lambda: pl.DataFrame(
            limits, {"column_name": str, "minimum": float, "maximum": float, "nullable": bool}, orient="row"
        ),
    }
    parameters = {**table.facts, **axes, "rows_expected": rows_expected}
    for check in checks_of(table, rows_expected is not None, bool(axes)):
        if check != SPOT_CHECK:
            yield from _run(check, table, parameters, own, other_table)


def spot_failures(table: Table, cells: pl.DataFrame, other_table: Callable[[str], pl.DataFrame]) -> Iterator[Failure]:
    last_age = int(other_table("survival_paths")["age"].sort()[-1])
    own = {"spot_legs": lambda: _spot_legs(table, cells, last_age)}
    yield from _run(SPOT_CHECK, table, table.facts, own, other_table)


def _run(
    check: str,
    table: Table,
    parameters: Mapping[str, Any],
    own: Mapping[str, Callable[[], pl.DataFrame]],
    other_table: Callable[[str], pl.DataFrame],
) -> Iterator[Failure]:
    text = statement(f"checks/{check}")
    named = set(re.findall(r"\b(?:from|join)\s+(\w+)", re.sub(r"--.*", "", text)))
    views = {}
    for view in named - set(re.findall(r"(\w+) as (?:materialized )?\(", text)):
        if view in own:
            views[view] = own[view]()
        elif view in table.related or view in declared_tables():
            views[view] = other_table(table.related.get(view, view))
    bad = query(f"checks/{check}", parameters, **views)
    if bad.height:
        yield Failure(table.name, check, bad.height, bad.row(0, named=True))


def _spot_legs(table: Table, cells: pl.DataFrame, last_age: int) -> pl.DataFrame:
    """Pairs each value of the cells with the benefit that `facts["legs"]` gives for its column."""
    rows = []
    for cell in cells.iter_rows(named=True):
        ages = {"year": 0, "age_x": cell.get("age_x", cell.get("age")), "age_y": cell.get("age_y", 0)}
        values = [cell[leg["column"]] for leg in table.facts["legs"] if leg["column"].startswith("benefit_")]
        for leg in table.facts["legs"]:
            dates = {key: n - ages[by] for key in ("start", "at", "until") for by, n in leg.get(key, {}).items()}
            first = dates.get("at", dates.get("start", 0))
            guarantee = leg.get("guarantee_years", 0)
            stop = first + 1 if "at" in dates else dates.get("until", last_age + guarantee + 1)
            rows.append(
                {
                    "cell": " ".join(str(cell[name]) for name in table.key),
                    "column_name": leg["column"],
                    "published": cell[leg["column"]],
                    "mortality_x": table.facts.get("mortality_x", cell.get("mortality_x", cell.get("mortality"))),
                    "mortality_y": table.facts.get("mortality_y", cell.get("mortality_y")) or "",
                    "age_x": ages["age_x"],
                    "age_y": ages["age_y"],
                    "interest": cell["interest"],
                    "frequency": leg.get("frequency", cell["frequency"]),
                    "timing": leg.get("timing", cell["timing"]),
                    "pay": leg["pay"],
                    "status": leg["on"],
                    "amount": float(sum(values) if leg["amount"] == "single_premium" else leg["amount"]),
                    "step": leg.get("step", 0.0),
                    "growth": leg.get("growth", 0.0),
                    "first_year": first,
                    "stop_year": stop,
                    "guarantee_years": guarantee,
                    "earns_late": "invested" in leg,
                }
            )
    return pl.DataFrame(rows).with_row_index("leg")
