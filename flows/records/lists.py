"""Finds a list below its headings, and turns its columns into numbers, dates and words."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from tarifwerk.config.errors import BadInput, at, suggestion
from tarifwerk.config.limits import MAX_AGE
from tarifwerk.config.studies.records import Layout
from tarifwerk.flows.reading.ages import parse_age
from tarifwerk.flows.reading.grid import Sheet
from tarifwerk.flows.reading.numbers import both_readings, is_missing
from tarifwerk.flows.records.headings import ANY_PERIOD, column_meant, life_meant, spelt_out, words_of
from tarifwerk.flows.records.units import times_a_year, yearly
from tarifwerk.transforms.studies.rows import refuse_rows

HEADING_ROWS = 50
SAMPLE_CELLS = 20
CURRENCY = r"^(?:[€$£]|EUR|USD|GBP|CHF)\s*|(?:[.,][-–])?\s*(?:[€$£]|EUR|USD|GBP|CHF)?$"


def whole_age(text: str) -> int | None:
    label = parse_age(text)
    return label.first if label and label.upper is None and not label.is_open else None


def _age(text: str) -> int:
    if (age := whole_age(text)) is None:
        raise BadInput(f"is not an age. Write whole years, from 0 to {MAX_AGE}.")
    return age


@dataclass(frozen=True, eq=False)
class Listing:
    sheet: Sheet
    layout: Layout
    cells: pl.DataFrame  # file_row, and text under our names of the columns
    headings: Mapping[str, str]  # our name -> the file's
    unread: Mapping[str, pl.Series] = field(default_factory=dict)  # by heading
    titles: Sequence[str] = ()  # the cells above the headings

    def refuse(self, name: str, is_bad: pl.Expr | pl.Series, fault: Callable[[str], str]) -> None:
        """`fault` reads on from the cell's text."""
        heading = self.headings[name]
        refuse_rows(self.cells, is_bad, lambda row: f'"{row[name]:.60}" under "{heading}" {fault(row[name])}')

    def parsed(self, name: str, parse: Callable[[str], Any], kind: type[pl.DataType]) -> pl.Series:
        """Each distinct text is parsed once. Null where the cell is blank, or the list has no such column."""
        if name not in self.headings:
            return pl.repeat(None, self.cells.height, dtype=kind, eager=True).alias(name)
        values, faults = {}, {}
        for text in self._distinct(name):
            try:
                values[text] = parse(text)
            except BadInput as error:
                faults[text] = str(error)
        if faults:
            self.refuse(name, pl.col(name).is_in(list(faults)), faults.__getitem__)
        return self._looked_up(name, pl.Series(list(values), dtype=pl.String), pl.Series(values.values(), dtype=kind))

    def ages(self, name: str) -> pl.Series:
        return self.parsed(name, _age, pl.Int32)

    def numbers(self, name: str, largest: float = 1e15) -> pl.Series:
        """Money, unless it is the column of interest, which may be negative or a percentage."""
        if name not in self.headings:
            return self.parsed(name, float, pl.Float64)
        texts = self._distinct(name)
        bare = texts.str.replace_all(CURRENCY, "")
        point, comma = both_readings(bare).get_columns()
        # A workbook's number cells reach us with a point, whatever they showed.
        mark = (self.sheet.separator and self.layout.decimal) or self.sheet.decimal
        if mark is None:
            self.refuse(
                name,
                pl.col(name).is_in(texts.filter(point != comma).implode()),
                lambda _: 'can be read in two ways. Add decimal = "." or "," to the section.',
            )
        values = {".": point, ",": comma, None: point.fill_null(comma)}[mark]
        if not self.sheet.separator and self.layout.decimal == ",":
            # A cell with a comma was typed as text, so the book's mark holds for it.
            values = comma.zip_with(bare.str.contains(",", literal=True), values)
        # Letters after a figure may be a unit, such as k for thousands.
        is_plain = ~bare.str.contains(r"[^\d\s.,'’eE+−%-]" if name == "interest" else r"[^\d\s.,'’eE+−-]|[eE]$")
        fits = (is_plain & values.is_between(-1 if name == "interest" else 0, largest)).fill_null(False)
        self.refuse(
            name,
            pl.col(name).is_in(texts.filter(~fits).implode()),
            lambda _: f"is not a number from 0 to {largest:g}. Write one such as 1250{mark or '.'}50.",
        )
        return self._looked_up(name, texts, values)

    def money(self, name: str, warnings: list[str]) -> pl.Series:
        beside = list(self.titles)
        for heading, cells in self.samples.items():
            # Such a column may give each row its own period.
            beside += [heading] * bool(re.search(r"(?i)\bper year", heading))
            beside += [cell for cell in cells if re.fullmatch(f"{ANY_PERIOD}|week|month|monat", spelt_out(cell))]
        return yearly(self.numbers(name), times_a_year(name, self.headings[name], beside, self.layout, warnings))

    @cached_property
    def samples(self) -> dict[str, list[str]]:
        """Some distinct cells of each column that is not read."""
        filled = {heading: cells.drop_nulls().unique(maintain_order=True) for heading, cells in self.unread.items()}
        return {
            heading: cells.head(SAMPLE_CELLS).to_frame("text").filter(~is_missing(pl.col("text")))["text"].to_list()
            for heading, cells in filled.items()
        }

    def _distinct(self, name: str) -> pl.Series:
        return self.cells.select(pl.col(name).unique()).filter(~is_missing(pl.col(name))).to_series()

    def _looked_up(self, name: str, texts: pl.Series, values: pl.Series) -> pl.Series:
        found = pl.DataFrame({name: texts, "found": values})
        return self.cells.select(name).join(found, on=name, how="left", maintain_order="left")["found"].alias(name)


@contextmanager
def in_sheet(sheet: Sheet) -> Iterator[None]:
    if sheet.name:
        with at(f'sheet "{sheet.name}"'):
            yield
    else:
        yield


def chosen_sheets(sheets: list[Sheet], layout: Layout) -> list[Sheet]:
    if layout.sheet is None:
        return sheets
    if chosen := [sheet for sheet in sheets if sheet.name.casefold() == layout.sheet.casefold()]:
        return chosen
    raise BadInput(f'there is no sheet "{layout.sheet}". {suggestion(layout.sheet, (s.name for s in sheets))}')


def _meaning(heading: str, layout: Layout, wanted: Collection[str]) -> str | None:
    stated = [name for name, text in layout.columns.items() if text and words_of(text) == words_of(heading)]
    name = stated[0] if stated else column_meant(heading)
    # In a register such a column holds names.
    if name is None and "birth_x" not in wanted and (life := life_meant(heading)):
        name = f"age_{life}"
    return name if name in wanted and (stated or name not in layout.columns) else None


def _listing(sheet: Sheet, layout: Layout, index: int, names: dict[str, str | None]) -> Listing:
    texts = sheet.cells.row(index, named=True)
    letters: dict[str, str] = {}
    for letter, name in names.items():
        if name and letters.setdefault(name, letter) != letter:
            raise BadInput(
                f'row {index + 1}: both "{texts[letters[name]]}" and "{texts[letter]}" could be the column {name}. '
                f'Rename one, or add columns = {{ {name} = "{texts[letter]}" }}.'
            )
    for name, heading in layout.columns.items():
        if heading and name not in letters:
            raise BadInput(
                f'columns.{name}: no column is headed "{heading}". {suggestion(heading, map(texts.__getitem__, names))}'
            )
    body = sheet.cells.with_row_index("file_row", 1)[index + 1 :]
    if sheet.separator and (beyond := sheet.cells.columns[sheet.cells.columns.index(list(names)[-1]) + 1 :]):
        # One separator too many shifts every later cell into the wrong column.
        refuse_rows(
            body,
            pl.any_horizontal(pl.col(beyond).is_not_null()),
            f'it has more cells than there are headings. Add one, or quote a cell that holds "{sheet.separator}".',
        )
    body = body.filter(pl.any_horizontal(pl.col(list(letters.values())).is_not_null()))
    cells = body.select("file_row", **letters)
    if cells.is_empty():
        raise BadInput(f"there is no row below the headings in row {index + 1}. Add the list.")
    unread = {texts[letter]: body[letter] for letter, name in names.items() if not name}
    titles = [text for row in sheet.cells.head(index).iter_rows() for text in row if text]
    return Listing(sheet, layout, cells, {name: texts[letter] for name, letter in letters.items()}, unread, titles)


def find_listing(
    sheets: list[Sheet], layout: Layout, wanted: Collection[str], suffices: Callable[[set[str]], bool]
) -> Listing | None:
    """Below the first row of a sheet whose headings suffice. Only one of the sheets may have such a row."""
    for name in layout.columns:
        if name not in wanted:
            raise BadInput(f'columns: unknown key "{name}". {suggestion(name, wanted)}')
    found = []
    for sheet in sheets:
        for index, row in enumerate(sheet.cells.head(HEADING_ROWS).iter_rows(named=True)):
            names = {letter: _meaning(text, layout, wanted) for letter, text in row.items() if text}
            if suffices({name for name in names.values() if name}):
                found.append((sheet, index, names))
                break
    if len(found) > 1:
        names_found = " or ".join(f'"{sheet.name}"' for sheet, _, _ in found)
        raise BadInput(f"several sheets hold such a list. Add sheet = {names_found}.")
    for sheet, index, names in found:
        with in_sheet(sheet):
            return _listing(sheet, layout, index, names)
    return None
