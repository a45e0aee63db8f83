"""Long files, in which columns such as sex, year and measure say which table a row belongs to."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import polars as pl

from ..formats.grid import column_letter
from . import vocabulary
from .ages import plain
from .cell_types import CellTypes, Rows
from .headings import Heading

MOST_CODES = 300
FLAG = re.compile("[a-z]")


@dataclass(frozen=True)
class KeyedRows:
    rows: Rows
    labels: tuple[str, ...]
    table: tuple[str | None, ...]  # the keys but for the measure
    fault: str | None
    codes: tuple[str, ...]  # those labels that are a header and a number. The header's words say nothing of the rows
    has_sex_key: bool  # the rows of several sexes are told apart by a column
    year_header: str


def _is_sex_header(header: str) -> bool:
    return bool(vocabulary.SEX_HEADER.search(plain(header)) or vocabulary.sex_legend(header))


def _with_legend(column: int, heading: Heading) -> str:
    """The text that says most of a column's codes: a legend above it, or in a title, or else its header."""
    labels = heading.labels.get(column, ())
    titles = (*heading.titles, *heading.earlier) if any(map(_is_sex_header, labels)) else ()
    return next(filter(vocabulary.sex_legend, (*labels, *titles)), next(iter(labels), ""))


class Rank(IntEnum):
    """Keys that the book can name come first, so that flags and codes which follow from them add nothing."""

    SEX = 0
    YEAR = 1
    MEASURE = 2
    OTHER = 3


def _rank(texts: Sequence[str], header: str) -> Rank:
    if _is_sex_header(header) or any(map(vocabulary.sexes_in, texts)):
        return Rank.SEX
    if sum(bool(vocabulary.years_in(text)) for text in texts) * 2 > len(texts):
        return Rank.YEAR
    return Rank.MEASURE if any(map(vocabulary.measures_in, texts)) else Rank.OTHER


def _one_spelling(texts: pl.Series) -> pl.Series:
    """Male, MALE and male. are one key. Symbols such as lx and Lx are not."""
    if len(distinct := texts.drop_nulls().unique(maintain_order=True)) > MOST_CODES:
        return texts
    first: dict[str, str] = {}
    spellings = {
        text: first.setdefault(plain(text).rstrip("."), text) for text in distinct if not vocabulary.measures_in(text)
    }
    return texts.replace(spellings) if spellings else texts


def _stray_key(frame: pl.DataFrame, keys: Sequence[str]) -> str | None:
    """A key that stands in one row only has taken that row from its table."""
    for name in keys if frame["age"].n_unique() > 2 else ():
        for text, row in frame.filter(pl.col(name).is_unique()).select(name, "row").head(1).rows():
            return f"row {row + 1}: no other row has {text or ''!r} in column {column_letter(int(name))}. Correct it."
    return None


def _candidates(
    types: CellTypes, rows: Rows, columns: Sequence[int], age: int, headers: Mapping[int, str]
) -> pl.DataFrame:
    series = []
    for column in columns:
        filled = ~types.missing[rows, column]
        if not filled.any():
            continue
        texts = types.cells.to_series(column).gather(rows).alias(str(column))
        if types.numbers[rows, column].sum() * 2 > filled.sum():
            is_year = types.years[rows, column].sum() > 0.9 * filled.sum()
            is_code = texts.n_unique() <= MOST_CODES and texts.str.contains(r"^[0-9]+$").all()
            # As in 2.5%, median and 97.5%.
            is_mixed = types.words[rows, column].sum() * 5 > filled.sum() and texts.n_unique() * 5 < len(rows)
            if vocabulary.measures_in(headers[column]) or not (is_year or is_code or is_mixed):
                continue
        texts = _one_spelling(texts)
        # Offices write a key once, on the first row that it holds for.
        series.append(texts.forward_fill() if column < age else texts)
    return pl.DataFrame(series)


def _key_columns(frame: pl.DataFrame, ranks: Mapping[str, Rank]) -> list[str]:
    """The likeliest columns that, with the age, tell the rows apart."""
    keys: list[str] = []
    distinct = ages = frame["age"].n_unique()
    for name in sorted(ranks, key=lambda name: ranks[name]):
        if distinct == frame.height:
            break
        with_it = frame.n_unique([*keys, name, "age"])
        # A key separates whole tables. A flag or a note separates a few rows, and a figure all of them.
        separates_tables = with_it > distinct * (1.2 if ranks[name] == Rank.OTHER else 1)
        if separates_tables and with_it >= min(ages, 2) * frame.n_unique([*keys, name]):
            keys.append(name)
            distinct = with_it
    return keys


def _describing_columns(frame: pl.DataFrame, keys: Sequence[str], ranks: Mapping[str, Rank]) -> list[str]:
    """The keys, and then the other columns that have one value in each table."""
    tables = frame.n_unique(keys) if keys else 1
    constant = [name for name in ranks if frame.n_unique(list({*keys, name})) == tables]
    if tables == frame.height:
        constant = [name for name in constant if name in keys or ranks[name] in (Rank.SEX, Rank.YEAR)]
    return sorted(constant, key=lambda name: (name not in keys, ranks[name]))


def split_by_keys(
    types: CellTypes, rows: Rows, columns: Sequence[int], age: int, headers: Mapping[int, str], heading: Heading
) -> tuple[list[KeyedRows], set[int]]:
    """The rows of each table, and the columns that describe tables instead of holding figures."""
    frame = _candidates(types, rows, columns, age, headers)
    values = {name: frame[name].drop_nulls().unique().to_list() for name in frame.columns}
    legends = {name: _with_legend(int(name), heading) for name in values}
    ranks = {name: _rank(texts[:MOST_CODES], legends[name]) for name, texts in values.items()}
    frame = pl.DataFrame([*frame, pl.Series("age", types.ages(age)[rows]), pl.Series("row", rows)])
    keys = _key_columns(frame, ranks)
    described = _describing_columns(frame, keys, ranks)
    if types.axis != "age":
        # Unlike a death rate, a lapse or interest rate may be the same whole number in every row.
        figures = [name for name in ranks if ranks[name] == Rank.OTHER and types.numbers[rows, int(name)].any()]
        described = [name for name in described if name in keys or name not in figures]
    year_header = next((headers[int(name)] for name in keys if ranks[name] == Rank.YEAR), "")
    sexes = {name: vocabulary.spell_sexes(values[name], legends[name]) for name in described}
    fault, has_sex_key = _stray_key(frame, keys), any(_is_sex_header(legends[name]) for name in keys)

    def keyed(group: Mapping[str, Any]) -> KeyedRows:
        labels, codes = [], []
        for name in described:
            # A lone small letter is a flag on the figure beside it.
            if (text := group[name]) and (name in keys or text in sexes[name] or not FLAG.fullmatch(text)):
                is_code = text.isdecimal() and ranks[name] != Rank.YEAR
                labels.append(f"{headers[int(name)]} {text}".strip() if is_code else text)
                codes += labels[-1:] * is_code
                labels += [sexes[name][text]] if text in sexes[name] else []
        table = tuple(group[name] for name in keys if ranks[name] != Rank.MEASURE)
        return KeyedRows(np.array(group["row"]), tuple(labels), table, fault, tuple(codes), has_sex_key, year_header)

    firsts = (pl.col(name).first() for name in described if name not in keys)
    groups = frame.group_by(keys or pl.lit(0), maintain_order=True).agg("row", *firsts)
    return list(map(keyed, groups.iter_rows(named=True))), set(map(int, described))
