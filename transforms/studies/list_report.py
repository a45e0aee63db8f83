"""How a user's list was read, and all that is wrong or doubtful in it, gathered for one message."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from tarifwerk.config.errors import BadInput
from tarifwerk.config.metadata import ListRecord
from tarifwerk.config.studies.records import MEANINGS, FileLayout

Row = dict[str, Any]
MOST_ROWS_NAMED = 10


def quoted(text: str) -> str:
    """As a book would write it."""
    return json.dumps(text, ensure_ascii=False)


def places_of(rows: pl.DataFrame) -> str:
    """By `file_row`, or by `place` where a row number does not say enough."""
    first = rows.head(MOST_ROWS_NAMED)
    more = f" and {rows.height - first.height:,} more" if rows.height > first.height else ""
    if "place" in rows.columns:
        return "; ".join(first["place"]) + more
    return f"row{'s' * (rows.height > 1)} {', '.join(map(str, first['file_row']))}{more}"


@dataclass
class ListReport:
    """Its messages reach logs and Prefect, so they name a member by row and quote no cell of one."""

    file: str
    layout: FileLayout
    sheets: list[str] = field(default_factory=list)
    unread_sheets: list[str] = field(default_factory=list)
    columns: list[dict[str, str]] = field(default_factory=list)  # place, heading, read_as and meaning
    unread_columns: list[dict[str, str]] = field(default_factory=list)  # place, heading, holds and status
    rows_read: int = 0
    left_out: Counter[str] = field(default_factory=Counter)  # by reason
    headings: dict[str, str] = field(default_factory=dict)  # by our name of the column
    # Our name of a column -> what else its heading often means, unless the book has settled it.
    other_meanings: dict[str, list[str]] = field(default_factory=dict)
    unknown_periods: set[str] = field(default_factory=set)  # columns of money whose period is in doubt
    unstated_periods: set[str] = field(default_factory=set)  # those that name none
    axes: Sequence[str] = ()  # of the plans, which a register can have columns for
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # of the file as a whole
    _faulty_rows: dict[str, list[pl.DataFrame]] = field(default_factory=dict)  # by fault
    _doubts: dict[tuple[str, str], tuple[str, pl.DataFrame]] = field(default_factory=dict)  # warning, and its rows
    _unusable: list[pl.Series] = field(default_factory=list)

    def refuse(
        self, rows: pl.DataFrame, is_bad: pl.Expr | pl.Series, fault: str | Callable[[Row], str], usable: bool = False
    ) -> None:
        """Notes a fault. Its rows are kept from later tests, unless they are still `usable` for them."""
        if (bad := rows.filter(is_bad)).is_empty():
            return
        text = fault if isinstance(fault, str) else fault(bad.row(0, named=True))
        self._faulty_rows.setdefault(text, []).append(bad.select(pl.col("^(file_row|place)$")))
        if not usable:
            self._unusable.append(bad["file_row"].cast(pl.Int64))

    def warn(self, rows: pl.DataFrame, before: str, after: str = ".") -> None:
        """Names the rows between two texts. Those of several groups of members make one warning."""
        if rows.is_empty():
            return
        rows = rows.select(pl.col("^(file_row|place)$"))
        if earlier := self._doubts.get((before, after)):
            self.warnings.remove(earlier[0])
            rows = pl.concat([earlier[1], rows]).unique().sort("file_row")
        self.warnings.append(f"{before}{places_of(rows)}{after}")
        self._doubts[before, after] = self.warnings[-1], rows

    def usable(self, rows: pl.DataFrame) -> pl.DataFrame:
        if not self._unusable:
            return rows
        return rows.filter(~pl.col("file_row").cast(pl.Int64).is_in(pl.concat(self._unusable).implode()))

    def refuse_ages_outside(self, rows: pl.DataFrame, ages: dict[str, list[int]], holder: str, cure: str) -> None:
        """`ages` gives the entry ages that are allowed in the columns age_x and age_y."""
        for name, allowed in ages.items():
            self.refuse(
                rows,
                ~pl.col(name).is_in(allowed),
                f"{name} at entry is outside the ages {allowed[0]} to {allowed[-1]} of {holder}. {cure}",
            )

    def columns_line(self, name: str, heading: str) -> str:
        """With what the book says already, so that it can stand in for the book's line."""
        columns = {**self.layout.columns, name: heading}
        return f"columns = {{ {', '.join(f'{key} = {quoted(text)}' for key, text in columns.items())} }}"

    def ignore_line(self, headings: Iterable[str]) -> str:
        return f"ignore = [{', '.join(map(quoted, dict.fromkeys([*self.layout.ignore, *headings])))}]"

    def ask_meaning(self, name: str, others: Sequence[str], rows: pl.DataFrame) -> None:
        """Warns of a heading that is read in one usual way, where `rows` would come out otherwise in another."""
        heading = self.headings[name]
        readings = (f"{self.columns_line(each, heading)} for {MEANINGS[each]}" for each in (name, *others))
        doubt = f"{quoted(heading)} is read as {name}, but has another usual meaning, which would change "
        self.warn(rows, doubt, f". Write {', or '.join(readings)}.")

    def ask_period(self, name: str) -> None:
        if name in self.unknown_periods:
            kind, taken_as = (
                ("instalment", "one instalment of the plan") if "instalment" in name else ("amount", "a year's")
            )
            self.warnings.append(
                f"each figure under {quoted(self.headings[name])} is taken as {taken_as}. Confirm or change that with "
                f"times_a_year = {{ {kind} = 1 }} for a year's, or 12 for a month's."
            )

    @property
    def place(self) -> str:
        """A matrix's cells name their own sheet."""
        is_one_sheet = len(self.sheets) == 1 and self.headings
        return f'{self.file}: sheet "{self.sheets[0]}"' if is_one_sheet else self.file

    def all_faults(self) -> list[str]:
        found = list(dict.fromkeys(self.faults))
        for text, frames in self._faulty_rows.items():
            rows = pl.concat(frames, how="vertical_relaxed").unique(maintain_order=True)
            rows = rows.sort("file_row", maintain_order=True)
            others = f" The same goes for {places_of(rows[1:])}." if rows.height > 1 else ""
            found.append(f"{places_of(rows.head(1))}: {text}{others}")
        return found

    def raise_faults(self) -> None:
        """A doubtful reading is often the cause of a fault, so the warnings come with them."""
        if faults := self.all_faults():
            lines = [f"{len(faults)} faults:"] * (len(faults) > 1) + faults
            lines += [f"Also: {warning}" for warning in dict.fromkeys(self.warnings)]
            self.faults, self._faulty_rows = [], {}
            raise BadInput("\n  ".join([f"{self.place}: " * bool(self.file) + lines[0], *lines[1:]]))

    @contextmanager
    def gathering_faults(self) -> Iterator[None]:
        """The faults that are noted in the block are raised at its end, or in place of one that follows from them."""
        try:
            yield
        except BadInput:
            self.raise_faults()
            raise
        self.raise_faults()

    @property
    def record(self) -> ListRecord:
        record = ListRecord(
            file=self.file,
            sheets=self.sheets,
            unread_sheets=self.unread_sheets,
            columns=self.columns,
            unread_columns=self.unread_columns,
            rows_read=self.rows_read,
            rows_valued=self.rows_read - self.left_out.total(),
            rows_left_out=dict(+self.left_out),
        )
        return record | {"notes": self.notes} if self.notes else record
