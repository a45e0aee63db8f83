"""Runs the queries of sql/checks/ over some rows of a table."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import accumulate
from typing import Any, cast

import polars as pl

from tarifwerk.config.dictionary import AXIS_MARK, Column, Table
from tarifwerk.config.metadata import TableMetadata, metadata_at
from tarifwerk.sql import CHECK_MACROS, statement

from ..database import Database, parameters_in
from . import plan_views

SPOT_CHECKS = ("sum_over_payments", "sum_over_payments_by_step")  # slow, so they see some cells of a table, not all
FEW_VALUES = 8  # comparing with each is quicker than a look-up
# What the views that follow a plan's lives take from its metadata.
TERMS_OF_LIVES = ("mortality_x", "mortality_y", "states", "moves")
Axes = Mapping[str, list[Any]]


@dataclass(frozen=True)
class Failure:
    table: str
    check: str
    count: int
    example: dict[str, Any]

    def __str__(self) -> str:
        example = ", ".join(f"{name} = {value}" for name, value in self.example.items())
        found = f"{self.count:,} found" + f", such as {example}" * bool(example)
        return f"{self.table} fails {self.check}: {check_named(self.check).rule}\n  {found}"


@dataclass(frozen=True)
class Check:
    """The head of a check's file: a line with its rule, and a line that names the views that it reads."""

    rule: str
    reads: list[str]  # of VIEWS, of the table's `related`, or other tables
    parameters: list[str]  # the metadata that it depends on


@cache
def check_named(name: str) -> Check:
    rule, reads, query = statement(f"checks/{name}").split("\n", 2)
    views = reads.removeprefix("-- Reads: ").split(", ")
    of_lives = TERMS_OF_LIVES if {"spot_states", "next_states"}.intersection(views) else ()
    return Check(rule.removeprefix("-- "), views, [*parameters_in(query), *of_lives])


@cache
def _database() -> Database:
    """Checks see the published rows alone, and not the tables that a run has loaded."""
    return Database(CHECK_MACROS)


def _numbers(table: Table) -> list[Column]:
    return [column for column in table.values if column.type in ("integer", "number")]


def checks_of(table: Table, has_count: bool, axes: Axes) -> list[str]:
    is_grid = set(axes) == set(table.key)
    general = {
        "rows_are_complete": has_count,
        "keys_follow_grid": table.key and is_grid,
        "keys_ascend": not is_grid,
        "values_in_range": _numbers(table),
    }
    return [*(check for check, applies in general.items() if applies), *table.checks]


def _index_on_axis(key: pl.Expr, axis: list[Any]) -> pl.Expr:
    """Null for a key that is not on the axis."""
    if isinstance(axis[0], int) and axis == list(range(axis[0], axis[0] + len(axis))):
        return pl.when(key.is_between(axis[0], axis[-1])).then(key - axis[0])
    if len(axis) > FEW_VALUES:
        return key.replace_strict(axis, range(len(axis)), default=None, return_dtype=pl.Int64)
    index = pl.lit(None, pl.Int8)
    for number, value in enumerate(axis):
        index = pl.when(key == value).then(pl.lit(number, pl.Int8)).otherwise(index)
    return index


@dataclass(frozen=True)
class CheckedRows:
    """Some rows of a table, with the views that a check can name. Only those it names are made."""

    table: Table
    checked: pl.DataFrame
    other_table: Callable[[str], pl.DataFrame]
    axes: Axes
    counts: list[tuple[int, int]]  # rows found and expected, for each file whose count is known
    # cached_property would make threads wait for each other.
    _views: dict[str, pl.DataFrame] = field(default_factory=dict, init=False)

    def failures(self) -> Iterator[Failure]:
        for check in checks_of(self.table, bool(self.counts), self.axes):
            if check not in SPOT_CHECKS:
                yield from self.run(check)

    def spot_failures(self) -> Iterator[Failure]:
        lifetime = 100 * max(1, plan_views.steps_a_year(self.table.metadata))
        rows = replace(self, checked=self.checked.tail(max(1, plan_views.MOST_STEPS // lifetime)))
        for check in self.table.checks:
            if check in SPOT_CHECKS:
                yield from rows.run(check)

    def run(self, check: str) -> Iterator[Failure]:
        for rows in self._with_the_same(check_named(check).parameters):
            yield from rows._run(check)

    def _with_the_same(self, parameters: list[str]) -> Iterator["CheckedRows"]:
        """The axes of a plan can give its rows different metadata."""
        metadata, axes = self.table.metadata, self.table.metadata.get("axes")
        own = cast(TableMetadata, {key: value for key, value in metadata.items() if key in (*parameters, "years")})
        own["variants"] = [
            (at, {k: changes[k] for k in changes if k in own}) for at, changes in metadata.get("variants", ())
        ]
        if not axes or not (any(changes for _, changes in own["variants"]) or "$" in json.dumps(own.get("moves"))):
            yield self
            return
        groups = defaultdict[str, list[dict[str, Any]]](list)
        for key in self.checked[axes].unique(maintain_order=True).iter_rows(named=True):
            groups[json.dumps(metadata_at(own, key))].append(key)
        for found, keys in groups.items():
            chosen = pl.DataFrame(keys, self.checked[axes].schema)

            def beside(name: str, chosen: pl.DataFrame = chosen) -> pl.DataFrame:
                rows = self.checked if name == self.table.name else self.other_table(name)
                return rows.join(chosen, axes, "semi", maintain_order="left") if "age_x" in rows.columns else rows

            table = replace(self.table, metadata=metadata | json.loads(found))
            yield replace(self, table=table, checked=beside(table.name), other_table=beside)

    def _run(self, check: str) -> Iterator[Failure]:
        views = {name: self._view(name) for name in check_named(check).reads}
        query = f"checks/{check}", {**self.axes, **self.table.metadata}
        if _database().finds_any(*query, **views):
            bad = _database().query(*query, **views)
            # Carrying one number through a large query is quicker than carrying the whole row.
            example = self.checked[bad["row_index"][0]] if "row_index" in bad.columns else bad
            shown = example.row(0, named=True)
            if self.table.personal:
                # The message goes to logs and to Prefect, so it may point to a row but not quote it.
                row = {"row": bad["row_index"][0] + 1} if "row_index" in bad.columns else {}
                shown = {name: shown[name] for name in ("file_row", "column_name") if name in shown} or row
            yield Failure(self.table.name, check, bad.height, shown)

    def _view(self, name: str) -> pl.DataFrame:
        if name not in self._views:
            made = VIEWS.get(name, lambda rows: rows._marked(rows.other_table(rows.table.related.get(name, name))))
            self._views[name] = made(self)
        return self._views[name]

    def _marked(self, rows: pl.DataFrame) -> pl.DataFrame:
        """So that no axis has a name that a check uses for something else."""
        axes = self.table.metadata.get("axes", ()) if "age_x" in rows.columns else ()
        return rows.rename({name: AXIS_MARK + name for name in axes})

    def checked_keys(self) -> pl.DataFrame:
        return self.checked[list(self.table.key)]

    def checked_numbers(self) -> pl.DataFrame:
        return self.checked[[column.name for column in _numbers(self.table)]]

    def checked_places(self) -> pl.DataFrame:
        rows, place = self._view("checked"), pl.lit(0, pl.Int64)
        for name, marked in zip(self.table.key, rows.columns, strict=False):
            place = place * len(self.axes[name]) + _index_on_axis(pl.col(marked), self.axes[name])
        # File by file, since columns in unequal chunks would all be copied on their way to DuckDB.
        lengths = rows.to_series().chunk_lengths()
        return pl.concat(
            rows.slice(start, length).with_columns(place=place.fill_null(-1)).with_row_index("row_index", start)
            for start, length in zip(accumulate(lengths, initial=0), lengths, strict=False)
        )

    def limits(self) -> pl.DataFrame:
        rows = [(column.name, column.minimum, column.maximum, column.nullable) for column in _numbers(self.table)]
        schema = {"column_name": pl.String, "minimum": pl.Float64, "maximum": pl.Float64, "nullable": pl.Boolean}
        return pl.DataFrame(rows, schema, orient="row")

    def row_counts(self) -> pl.DataFrame:
        return pl.DataFrame(self.counts, ["rows_found", "rows_expected"], orient="row")

    def spot_legs(self) -> pl.DataFrame:
        return plan_views.spot_legs(self.table, self.checked, int(self._view("survival_paths")["age"].sort()[-1]))

    def spot_states(self) -> pl.DataFrame:
        return self._followed("spot_legs", plan_views.years_with_steps(self.table.metadata))

    def _followed(self, view: str, years: pl.Expr) -> pl.DataFrame:
        frames = {name: self._view(name) for name in ("plan_states", "survival_paths", "yearly_rates")}
        frames |= {"starts": plan_views.starts(self._view(view), years), "moves": plan_views.moves(self.table.metadata)}
        return _database().query("models/followed_states", self.table.metadata, **frames)

    def _optional(self, name: str) -> pl.DataFrame:
        """A release has these tables only if its book has curves or rates."""
        metadata = self.table.metadata
        has_rates = "moves" in metadata or isinstance(metadata.get("spouse", {}).get("married"), str)
        is_used = has_rates if name == "move_rates" else "curve" in self.table.key
        return self.other_table(name) if is_used else pl.DataFrame(schema=plan_views.OPTIONAL[name])

    def at_entry(self) -> pl.DataFrame:
        prices = self._marked(self.other_table(f"tariff_{self.table.metadata['plan']}"))
        return plan_views.at_entry(self.table, self._view("policy_years"), prices)


VIEWS: dict[str, Callable[[CheckedRows], pl.DataFrame]] = {
    "checked": lambda rows: rows._marked(rows.checked),
    "checked_keys": CheckedRows.checked_keys,
    "checked_numbers": CheckedRows.checked_numbers,
    "checked_places": CheckedRows.checked_places,
    "limits": CheckedRows.limits,
    "row_counts": CheckedRows.row_counts,
    "spot_legs": CheckedRows.spot_legs,
    "spot_states": CheckedRows.spot_states,
    "plan_states": lambda rows: plan_views.states(rows.table.metadata),
    "policy_years": lambda rows: plan_views.policy_years(rows.table, rows._view("checked")),
    "reserve_years": lambda rows: plan_views.reserve_years(rows.table, rows._view("policy_years")),
    "spot_reserves": lambda rows: plan_views.spot_reserves(rows.table, rows._view("reserve_years")),
    "next_states": lambda rows: rows._followed("spot_reserves", pl.lit(1)),
    "at_entry": CheckedRows.at_entry,
    "yearly_rates": lambda rows: rows._optional("move_rates"),
    "curve_factors": lambda rows: rows._optional("discount_factors"),
}
