"""Reads a charged tariff: a list of ages and prices, or age × age matrices."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PureWindowsPath

import polars as pl

from tarifwerk.config.dictionary import MODE_KEYS
from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.studies.records import Payment, RecordFile
from tarifwerk.flows.inputs import InputFile
from tarifwerk.flows.reading.ages import parse_age
from tarifwerk.flows.reading.grid import Sheet
from tarifwerk.flows.reading.numbers import is_number
from tarifwerk.flows.reading.sheets import read_sheets
from tarifwerk.flows.records.headings import OF_A_ROW, life_running_down, period_beside, words_of
from tarifwerk.flows.records.lists import Listing, chosen_sheets, find_listing, in_sheet, whole_age
from tarifwerk.flows.records.overlooked import refuse_overlooked_prices
from tarifwerk.flows.records.units import times_a_year, yearly
from tarifwerk.transforms.studies.rows import refuse_rows

PRICES = ("single_premium", "instalment", "annual_contribution")
KEYS = (*MODE_KEYS, "age_x", "age_y")
MOST_MATRIX_ROWS = 2_000


@dataclass
class Matrix:
    titles: list[str]  # the lines above it, the nearest first
    corner: str
    ages: dict[str, int]  # by the column's letter
    age_column: str
    rows: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # the lines below the sheet's last matrix


def _matrix_headed_by(row: dict[str, str | None], titles: list[str]) -> Matrix | None:
    filled = {letter: text for letter, text in row.items() if text}
    ages = {letter: age for letter, text in filled.items() if (age := whole_age(text)) is not None}
    letters, corner = list(row), [text for letter, text in filled.items() if letter not in ages]
    if len(ages) < 2 or list(filled)[len(corner) :] != list(ages) or not (first := letters.index(next(iter(ages)))):
        return None
    is_prices = any(parse_age(text) for text in corner)  # whole prices after a band of ages
    return None if is_prices else Matrix(titles[::-1], " ".join(corner), ages, letters[first - 1])


def _matrices(sheet: Sheet) -> list[Matrix]:
    found: list[Matrix] = []
    titles: list[str] = []
    if sheet.cells.height > MOST_MATRIX_ROWS:
        return found
    has_figures = sheet.cells.select(pl.any_horizontal(is_number(pl.all()))).to_series()
    for index, row in enumerate(sheet.cells.iter_rows(named=True)):
        if found and whole_age(row[found[-1].age_column] or "") is not None:
            found[-1].rows.append(index)
            titles = []
        elif matrix := _matrix_headed_by(row, titles):
            found.append(matrix)
            titles = []
        elif found and has_figures[index]:
            raise BadInput(
                f"row {index + 1}: it has figures, but no whole age in column {found[-1].age_column}. Add one."
            )
        else:
            titles.append(" ".join(filter(None, row.values())))
    for matrix in found:
        matrix.notes = titles
        if not matrix.rows:
            raise BadInput("a row of ages has no prices below it. Put an age in front of each row of prices.")
    return found


def _price_named(*texts: str) -> tuple[str, str] | None:
    """The price, and the first text that names exactly one."""
    for text in texts:
        letters = "".join(words_of(text))
        named = [price for price in PRICES if any(word in letters for word in OF_A_ROW[price].split())]
        if period_beside(text, "instalment"):
            named = [*(price for price in named if price == "single_premium"), "instalment"]
        if len(named) == 1:
            return named[0], text
    return None


def _price_of(matrix: Matrix, sheet: Sheet, file: InputFile, only: Payment | None) -> tuple[str, str]:
    named = _price_named(matrix.corner, *matrix.titles, sheet.name) or (only and (only, ""))
    if named := named or _price_named(PureWindowsPath(file.name).name):
        return named
    raise BadInput(
        f'row {matrix.rows[0]}: nothing tells which price this matrix holds. Title it "Single premium" or '
        f'"Instalment". Or, in place of `path`, write single_premium = {{ path = "{file.name}" }} or instalment = ...'
    )


def _matrix_prices(
    sheet: Sheet, layout: RecordFile, matrix: Matrix, price: str, title: str, rows: str | None, warnings: list[str]
) -> Iterator[pl.DataFrame]:
    life = life_running_down(matrix.corner, matrix.titles + matrix.notes)
    down = rows or (life and f"age_{life}")
    if not down:
        raise BadInput('nothing tells whose ages run down the matrix. Add rows = "age_x" or "age_y" to the section.')
    body = sheet.cells.with_row_index("file_row", 1)[matrix.rows]
    later = sheet.cells.columns[sheet.cells.columns.index(matrix.age_column) + 1 :]
    if unheaded := [letter for letter in later if letter not in matrix.ages]:
        refuse_rows(body, pl.any_horizontal(is_number(pl.col(unheaded))), "a price has no age above it. Add one.")
    beside = [matrix.corner, *matrix.titles, *matrix.notes]
    times = times_a_year(price, title, beside, layout, warnings, is_title=True)
    for letter, age in matrix.ages.items():
        cells = body.select("file_row", age=matrix.age_column, value=letter)
        listing = Listing(sheet, layout, cells, {"age": matrix.corner, "value": str(age)})
        across = "age_y" if down == "age_x" else "age_x"
        figures = yearly(listing.numbers("value").alias(price), times)
        yield cells.select(
            "file_row",
            listing.ages("age").alias(down),
            pl.lit(age, pl.Int32).alias(across),
            price=pl.lit(figures.name),
            value=figures,
        )


def _list_prices(listing: Listing, only: Payment | None, warnings: list[str]) -> Iterator[pl.DataFrame]:
    refuse_overlooked_prices(listing, [price for price in PRICES if _fits(price, only)])
    keys = {
        "interest": listing.numbers("interest", largest=1),
        "frequency": listing.numbers("frequency"),
        "timing": listing.parsed("timing", lambda text: "_".join(words_of(text)), pl.String),
        "age_x": listing.ages("age_x"),
        "age_y": listing.ages("age_y"),
    }
    rows = listing.cells.select("file_row", *(values for name, values in keys.items() if name in listing.headings))
    prices = [price for price in PRICES if price in listing.headings and _fits(price, only)]
    for price in prices:
        if price == "annual_contribution" and "instalment" in prices:
            continue
        figures = listing.money(price, warnings)
        priced = rows.with_columns(price=pl.lit(figures.name), value=figures).drop_nulls("value")
        for name in rows.columns[1:]:
            refuse_rows(priced, pl.col(name).is_null(), f'"{listing.headings[name]}" is blank. Fill it in.')
        yield priced


def _fits(price: str, only: Payment | None) -> bool:
    return only is None or (price == "single_premium") == (only == "single_premium")


def _placed(frames: Iterator[pl.DataFrame], file: InputFile, sheet: Sheet) -> list[pl.DataFrame]:
    place = f'{file.name}: sheet "{sheet.name}": row ' if sheet.name else f"{file.name}: row "
    return [frame.with_columns(place=place + pl.col("file_row").cast(pl.String)) for frame in frames]


def read_charged(
    file: InputFile, layout: RecordFile, only: Payment | None, rows: str | None, warnings: list[str]
) -> pl.DataFrame:
    """A row for each figure: those of KEYS that the file has, the `price` that it is, its `value` and its `place`.

    `only` is the price that is wanted, and that a matrix without a title is taken to hold.
    """
    sheets, frames = read_sheets(file), []
    with at(file.name):
        sheets = chosen_sheets(sheets, layout)
        prices = {price for price in PRICES if _fits(price, only)}
        if listing := find_listing(
            sheets, layout, KEYS + PRICES, lambda names: "age_x" in names and bool(names & prices)
        ):
            with in_sheet(listing.sheet):
                frames = _placed(_list_prices(listing, only, warnings), file, listing.sheet)
        for sheet in () if listing else sheets:
            with in_sheet(sheet):
                for matrix in _matrices(sheet):
                    price, title = _price_of(matrix, sheet, file, only)
                    if price in prices:
                        found = _matrix_prices(sheet, layout, matrix, price, title, rows, warnings)
                        frames += _placed(found, file, sheet)
        if not any(frame["value"].count() for frame in frames):
            raise BadInput(
                f"no {only or 'price'} was found. Head a list with age_x, age_y, single_premium and instalment, or "
                'name its own, as in columns = { age_x = "Man" }. A matrix has ages along its top and down its side.'
            )
    return pl.concat(frames, how="diagonal").drop_nulls("value").sort("file_row", maintain_order=True)
