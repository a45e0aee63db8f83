"""Turns the columns of a list into numbers, dates and words."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self
from unicodedata import normalize

import polars as pl

from tarifwerk.config.display import Coins
from tarifwerk.config.errors import BadInput, suggestion
from tarifwerk.config.limits import MAX_AGE

from ...studies.list_report import ListReport, quoted
from ..formats.grid import Sheet
from ..formats.numbers import CURRENCY, both_readings, error_in_words, is_error, is_missing, needed_mark
from ..tables.ages import parse_age
from .coins import in_words, keeps_zeros, may_have_lost_a_zero, parse_coins
from .headings import ANY_PERIOD, spelt_out, words_of
from .units import BELOW_A_YEAR, times_a_year, yearly
from .unmapped_columns import FOR_GROUPS, UnmappedColumn

FIGURE_OR_DATE = r"^[^\d\p{L}]{0,2}\d[-\d.,/:'’ ]*[€$£]?$|^\d\d?[-. ]+\p{L}{3,9}[-. ]+\d{2,4}$"
LOST_ZERO = "has one digit after the point, and a spreadsheet writes 1.10 as 1.1"
CHOOSE_MARK = 'Add decimal = "." or "," to the section.'


def whole_age(text: str) -> int | None:
    label = parse_age(text)
    return label.first if label and label.upper is None and not label.is_open else None


def _age(text: str) -> int:
    if (age := whole_age(text)) is None:
        raise BadInput(f"is not an age. Write whole years, from 0 to {MAX_AGE}.")
    return age


def folded(text: pl.Expr) -> pl.Expr:
    """The same for spellings that differ in their case, or in how an accent is stored."""
    return text.str.normalize("NFKC").str.to_lowercase()


def _translated(cells: pl.Series, meanings: Mapping[str, str | None]) -> pl.Series:
    word = cells.to_frame().select(folded(pl.first().fill_null(""))).to_series()
    return word.replace_strict(meanings, default=cells, return_dtype=pl.String)


@dataclass(frozen=True, eq=False)
class Listing:
    """A faulty cell is noted in the report, and gives null."""

    sheet: Sheet
    report: ListReport
    cells: pl.DataFrame  # file_row, and text under our names of the columns
    headings: Mapping[str, str]  # our name -> the file's
    unread: Sequence[UnmappedColumn] = ()
    titles: Sequence[str] = ()  # the cells above the headings
    notes: Sequence[str] = ()  # those of rows with no figure or date

    def translated(self, values: Mapping[str, Mapping[str, object]]) -> Self:
        """With the book's `values` in place of the cells that they stand for."""
        cells, unread = self.cells, list(self.unread)
        for column, words in values.items():
            meanings = {
                normalize("NFKC", word).strip().lower(): str(meaning) or None for word, meaning in words.items()
            }
            if len(meanings) < len(words):
                self.report.faults.append(f"values.{column}: two words differ only in their case. Remove one.")
            grouping = [n for n, one in enumerate(unread) if one.label == column and one.status == FOR_GROUPS]
            if name := self.name_of(column):
                cells = cells.with_columns(_translated(cells[name], meanings))
            elif grouping:
                unread[grouping[0]] = replace(one := unread[grouping[0]], cells=_translated(one.cells, meanings))
            else:
                self.report.faults.append(f"values: no column is read as {column}. {suggestion(column, self.headings)}")
        return replace(self, cells=cells, unread=unread)

    def name_of(self, column: str) -> str | None:
        """From our name or the file's heading."""
        return next(
            (name for name, own in self.headings.items() if column == name or words_of(column) == words_of(own)), None
        )

    def refuse(self, name: str, texts: Sequence[str] | pl.Series, fault: str, usable: bool = False) -> None:
        """`fault` reads on from the column's heading."""
        if len(texts):
            is_bad = pl.col(name).is_in(list(texts))
            self.report.refuse(self.cells, is_bad, f"{quoted(self.headings[name])} {fault}", usable)

    def refuse_blanks(self, names: Sequence[str], cure: str, usable: bool = False) -> None:
        """Rows that fill none of these columns, if the list has any of them."""
        if names := [name for name in names if name in self.headings]:
            is_blank = pl.all_horizontal(is_missing(pl.col(name)) & ~is_error(pl.col(name)) for name in names)
            self.report.refuse(self.cells, is_blank, f"{quoted(self.headings[names[0]])} is blank. {cure}", usable)

    def parsed(
        self, name: str, parse: Callable[[str], Any], kind: type[pl.DataType], quick: pl.Expr | None = None
    ) -> pl.Series:
        """Each distinct text is parsed once. Null where the cell is blank, or the list has no such column.

        `quick` gives the same as `parse` for the usual texts, and null for the others.
        """
        if name not in self.headings:
            return pl.repeat(None, self.cells.height, dtype=kind, eager=True).alias(name)
        values, faults = {}, defaultdict(list)
        distinct = self.distinct(name).to_frame().with_columns(found=pl.lit(None) if quick is None else quick)
        for text, found in distinct.iter_rows():
            try:
                values[text] = parse(text) if found is None else found
            except BadInput as error:
                faults[str(error)].append(text)
        for fault, texts in faults.items():
            self.refuse(name, texts, fault)
        return self._looked_up(name, pl.Series(list(values), dtype=pl.String), pl.Series(values.values(), dtype=kind))

    def texts(self, name: str) -> pl.Series:
        return self.parsed(name, str, pl.String)

    def ages(self, name: str) -> pl.Series:
        return self.parsed(name, _age, pl.Int32)

    def numbers(self, name: str, largest: float = 1e15) -> pl.Series:
        """Money, unless it is the column of interest, which may be negative or a percentage."""
        if name not in self.headings:
            return self.parsed(name, float, pl.Float64)
        texts = self.distinct(name, usable=True)
        if (coins := self.report.layout.coins) and name not in ("interest", "frequency"):
            return self._in_coins(name, texts.to_list(), coins)
        bare = texts.str.replace_all(CURRENCY, "")
        values = self._with_decimal_mark(name, texts, bare)
        # Letters after a figure may be a unit, such as k for thousands.
        is_plain = ~bare.str.contains(r"[^\d\s.,'’eE+−%-]" if name == "interest" else r"[^\d\s.,'’eE+−-]|[eE]$")
        fits = (is_plain & values.is_between(-1 if name == "interest" else 0, largest)).fill_null(False)
        example = f"1250{self.report.layout.decimal or self.sheet.decimal or '.'}50"
        fault = f"is not a number from 0 to {largest:g}. Write one such as {example}."
        self.refuse(name, texts.filter(~fits), fault, usable=True)
        return self._looked_up(name, texts.filter(fits), values.filter(fits))

    def _in_coins(self, name: str, texts: list[str], coins: Coins) -> pl.Series:
        self.report.notes += {f"Sums are in coins: {in_words(coins)}"} - {*self.report.notes}
        # A workbook's number cells do not say what was typed.
        if not self.sheet.separator:
            cure = "If the sheet shows it rightly, save that as CSV. If not, give the coins' names in these."
            self.refuse(name, may_have_lost_a_zero(texts, coins), f"{LOST_ZERO}. {cure}", usable=True)
        elif not keeps_zeros(self.sheet):
            doubtful = self.cells.filter(pl.col(name).is_in(may_have_lost_a_zero(texts, coins)))
            self.report.warn(doubtful, f"{quoted(self.headings[name])} {LOST_ZERO}. It is read as it stands in ")
        return self.parsed(name, partial(parse_coins, coins=coins), pl.Float64)

    def _with_decimal_mark(self, name: str, texts: pl.Series, bare: pl.Series) -> pl.Series:
        readings = both_readings(bare)
        point, comma = readings.get_columns()
        # A workbook's number cells reach us with a point, whatever they showed.
        is_text = texts.is_in(list(self.sheet.figures_as_text)) | bare.str.contains(",") | bool(self.sheet.separator)
        if mark := self.report.layout.decimal:
            return readings[mark].zip_with(is_text, point)
        is_unclear = (is_text & (point != comma)).fill_null(False)
        if not (mark := self.sheet.decimal):
            self.refuse(name, texts.filter(is_unclear), f"can be read in two ways. {CHOOSE_MARK}", usable=True)
            return point.fill_null(comma)
        # Money seldom has three decimals, so the column itself must bear such a reading out.
        doubtful = texts.filter(is_unclear & bare.str.contains(mark, literal=True))
        if len(doubtful) and needed_mark(readings.filter(is_text)) != mark:
            doubt = f'has three digits after a "{mark}", which may be decimals or thousands'
            if doubtful.str.contains(r"0\D*$").any() and bare.str.contains(r"^[1-9]\d*$").any():
                self.refuse(name, doubtful, f"{doubt}, beside whole numbers. {CHOOSE_MARK}", usable=True)
            else:
                self.report.warnings.append(
                    f"{quoted(self.headings[name])} {doubt}. They are read as decimals. {CHOOSE_MARK}"
                )
        return readings[mark]

    def money(self, name: str) -> pl.Series:
        beside = list(self.titles)
        for column in (column for column in self.unread if column.status != "ignored"):
            # Such a column may give each row its own period.
            beside += [column.heading] * bool(re.search(r"(?i)\bper year", column.heading))
            beside += [c for c in column.sample if re.fullmatch(f"{ANY_PERIOD}|week|month|monat", spelt_out(c))]
        times = times_a_year(name, self.headings[name], beside, self.report)
        if not times:
            is_doubtful = any(BELOW_A_YEAR.search(spelt_out(text)) for text in (self.sheet.name, *self.notes))
            (self.report.unknown_periods if is_doubtful else self.report.unstated_periods).add(name)
        # An amount has a period only if it is an annuity's, so the valuation asks. A row's frequency settles the rest.
        if "instalment" in name and "frequency" not in self.headings:
            self.report.ask_period(name)
        return yearly(self.numbers(name), times)

    def distinct(self, name: str, usable: bool = False) -> pl.Series:
        """The texts of a column's cells. A spreadsheet's error is a fault, where a blank or a dash is left out."""
        texts = self.cells.select(pl.col(name).unique(maintain_order=True))
        for error in texts.filter(is_error(pl.col(name))).to_series():
            self.refuse(name, [error], error_in_words(error), usable)
        return texts.filter(~is_missing(pl.col(name))).to_series()

    def _looked_up(self, name: str, texts: pl.Series, values: pl.Series) -> pl.Series:
        found = pl.DataFrame({name: texts, "found": values})
        return self.cells.select(name).join(found, on=name, how="left", maintain_order="left")["found"].alias(name)
