"""Reads a charged tariff: a list of ages and prices, or age × age matrices."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import polars as pl

from tarifwerk.config.dictionary import MODE_KEYS
from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.studies.records import MEANINGS, Payment

from ...studies.list_report import ListReport
from ..formats.grid import Sheet
from ..formats.numbers import is_error, is_number
from ..formats.sheets import read_sheets
from ..inputs import InputFile
from ..tables.ages import parse_age
from .cells import Listing, whole_age
from .coins import is_in_coins, looks_like_coins
from .doubts import ask_if_missing, unsettled
from .headings import OF_A_ROW, column_meant, life_running_down, period_beside, words_of
from .lists import ListKind, chosen_sheets, find_listing, left_unread, note_sheets
from .units import times_a_year, yearly
from .unmapped_columns import note_unread

PRICES = ("single_premium", "instalment", "annual_contribution")
KEYS = (*MODE_KEYS, "age_x", "age_y")
MOST_MATRIX_ROWS = 2_000
AS_THE_PLAN = "Every price is taken to be for the plan's amounts and lives."


@dataclass
class Matrix:
    top: int  # the row of its ages
    titles: list[str]  # the lines above it, the nearest first
    corner: str
    ages: dict[str, int]  # by the column's letter
    age_column: str
    rows: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # the lines below the sheet's last matrix


def _matrix_headed_by(index: int, row: dict[str, str | None], titles: list[str]) -> Matrix | None:
    filled = {letter: text for letter, text in row.items() if text}
    ages = {letter: age for letter, text in filled.items() if (age := whole_age(text)) is not None}
    letters, corner = list(row), [text for letter, text in filled.items() if letter not in ages]
    if len(ages) < 2 or list(filled)[len(corner) :] != list(ages) or not (first := letters.index(next(iter(ages)))):
        return None
    is_prices = any(parse_age(text) for text in corner)  # whole prices after a band of ages
    return None if is_prices else Matrix(index, titles[::-1], " ".join(corner), ages, letters[first - 1])


def _in(sheet: Sheet) -> str:
    return f'sheet "{sheet.name}", ' if sheet.name else ""


def _is_sum(text: pl.Expr, report: ListReport) -> pl.Expr:
    return is_in_coins(text, report.layout.coins) if report.layout.coins else is_number(text)


def _matrices(sheet: Sheet, report: ListReport) -> list[Matrix]:
    found: list[Matrix] = []
    titles: list[str] = []
    if sheet.cells.height > MOST_MATRIX_ROWS:
        return found
    has_figures = sheet.cells.select(pl.any_horizontal(_is_sum(pl.all(), report))).to_series()
    for index, row in enumerate(sheet.cells.iter_rows(named=True)):
        if found and whole_age(row[found[-1].age_column] or "") is not None:
            found[-1].rows.append(index)
            titles = []
        elif matrix := _matrix_headed_by(index, row, titles):
            found.append(matrix)
            titles = []
        elif found and has_figures[index]:
            fault = f"it has figures, but no whole age in column {found[-1].age_column}. Add one."
            report.faults.append(f"{_in(sheet)}row {index + 1}: {fault}")
        else:
            titles.append(" ".join(filter(None, row.values())))
    for matrix in found:
        matrix.notes = titles
        if not matrix.rows:
            raise BadInput(f"{_in(sheet)}a row of ages has no prices below it. Put an age in front of each row.")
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


def _price_of(matrix: Matrix, sheet: Sheet, file: str, only: Payment | None) -> tuple[str, str]:
    named = _price_named(matrix.corner, *matrix.titles, sheet.name) or (only and (only, ""))
    if named := named or _price_named(file.replace("\\", "/").rpartition("/")[2]):
        return named
    raise BadInput(
        f'{_in(sheet)}row {matrix.rows[0]}: nothing tells which price this matrix holds. Title it "Single premium" or '
        f'"Instalment". Or, in place of `path`, write single_premium = {{ path = "{file}" }} or instalment = ...'
    )


def _matrix_prices(
    sheet: Sheet, report: ListReport, matrix: Matrix, price: str, title: str, rows: str | None
) -> pl.DataFrame:
    life = life_running_down(matrix.corner, matrix.titles + matrix.notes)
    down = rows or (life and f"age_{life}")
    if not down:
        raise BadInput('nothing tells whose ages run down the matrix. Add rows = "age_x" or "age_y" to the section.')
    across = "age_y" if down == "age_x" else "age_x"
    place = f"{_in(sheet)}rows {matrix.rows[0] + 1} to {matrix.rows[-1] + 1}"
    meaning = f"{MEANINGS[price]}, with {down} down the side and {across} along the top"
    report.columns.append({"place": place, "heading": title, "read_as": price, "meaning": meaning})

    body, letters = sheet.cells.with_row_index("file_row", 1)[matrix.rows], sheet.cells.columns
    side = letters.index(matrix.age_column)
    tops = sheet.cells.row(matrix.top, named=True)
    beside_ages = [letter for letter in letters[:side] + letters[side + 1 :] if letter not in matrix.ages]
    unread = [left_unread(report, letter, tops[letter], body[letter]) for letter in beside_ages if body[letter].count()]
    # Figures among the prices are refused below.
    unread = [column for column in unread if column.letter in letters[:side] or column.holds != "figures"]
    note_unread(report, unread, AS_THE_PLAN)
    cells = body.unpivot(letters[side + 1 :], index=["file_row", matrix.age_column], variable_name="letter")
    cells = cells.select(
        "file_row",
        "value",
        pl.col(matrix.age_column).alias(down),
        pl.col("letter").replace_strict(matrix.ages, default=None, return_dtype=pl.Int32).alias(across),
        place=_in(sheet) + pl.format("row {}, column {}", "file_row", "letter"),
    )
    is_price = _is_sum(pl.col("value"), report) | is_error(pl.col("value"))
    report.refuse(cells, pl.col(across).is_null() & is_price, "a price has no age above it. Add one.", usable=True)

    listing = Listing(sheet, report, cells.drop_nulls(across), {down: matrix.corner, "value": price})
    times = times_a_year(price, title, [matrix.corner, *matrix.titles, *matrix.notes], report, is_title=True)
    figures = yearly(listing.numbers("value").alias(price), times)
    return listing.cells.with_columns(
        listing.ages(down), price=pl.lit(figures.name), value=figures, sheet=pl.lit(sheet.name)
    )


def _of_matrices(sheets: list[Sheet], report: ListReport, only: Payment | None, rows: str | None) -> list[pl.DataFrame]:
    frames, read = [], []
    for sheet in chosen_sheets(sheets, report.layout):
        for matrix in _matrices(sheet, report):
            price, title = _price_of(matrix, sheet, report.file, only)
            read.append(sheet)
            report.rows_read += len(matrix.rows)
            if _fits(price, only):
                frames.append(_matrix_prices(sheet, report, matrix, price, title, rows))
            else:
                report.left_out[f"they give the {price}, which is not wanted"] += len(matrix.rows)
    if read:
        note_sheets(report, sheets, list(dict.fromkeys(read)))
    return frames


def _ask_about_unread(listing: Listing, prices: list[str]) -> None:
    report, advice = listing.report, AS_THE_PLAN
    for column in listing.unread:
        if column.holds == "figures":
            is_amount = column_meant(column.heading) == "amount"
            ask_if_missing(listing, column, unsettled(listing, prices))
            line = report.columns_line("amount", column.label if is_amount else "its heading")
            if is_amount or advice == AS_THE_PLAN:
                advice = f"{AS_THE_PLAN} If it gives the amount that each price is for, write {line}."
    note_unread(report, listing.unread, advice)


def _list_prices(listing: Listing, prices: list[str]) -> Iterator[pl.DataFrame]:
    _ask_about_unread(listing, prices)
    keys = {
        "interest": listing.numbers("interest", largest=1),
        "frequency": listing.numbers("frequency"),
        "timing": listing.parsed("timing", lambda text: "_".join(words_of(text)), pl.String),
        "age_x": listing.ages("age_x"),
        "age_y": listing.ages("age_y"),
    } | ({"amount": listing.money("amount")} if "amount" in listing.headings else {})
    keys = {name: values for name, values in keys.items() if name in listing.headings}
    rows = listing.cells.select("file_row", *keys.values(), sheet=pl.lit(listing.sheet.name))
    for price in (price for price in prices if price in listing.headings):
        if price == "annual_contribution" and "instalment" in listing.headings:
            continue
        figures = listing.money(price)
        priced = replace(listing, cells=listing.cells.filter(figures.is_not_null()))
        for name in keys:
            priced.refuse_blanks([name], "Fill it in.")
        yield rows.with_columns(price=pl.lit(figures.name), value=figures).drop_nulls(list(keys))


def _fits(price: str, only: Payment | None) -> bool:
    return only is None or (price == "single_premium") == (only == "single_premium")


def read_charged(file: InputFile, report: ListReport, only: Payment | None, rows: str | None) -> pl.DataFrame:
    """A row for each figure: the `price` that it is, its `value`, its `sheet` and `file_row`, and those of KEYS and
    `amount` that the file has. Faults of rows are left in the report.

    `only` is the price that is wanted, and that a matrix without a title is taken to hold.
    """
    prices = [price for price in PRICES if _fits(price, only)]
    kind = ListKind(
        (*KEYS, *PRICES, "amount"),
        lambda names: "age_x" in names and not names.isdisjoint(prices),
        on_request=["amount"],
    )
    sheets = read_sheets(file)
    with at(file.name):
        listing = find_listing(sheets, report, kind)
        frames = list(_list_prices(listing, prices)) if listing else _of_matrices(sheets, report, only, rows)
        if not any(frame["value"].count() for frame in frames):
            raise BadInput(
                f"no {only or 'price'} was found. Head a list with age_x, age_y, single_premium and instalment, or "
                'name its own, as in columns = { age_x = "Man" }. A matrix has ages along its top and down its side.'
            )
    if not (report.layout.coins or report.layout.decimal) and any(map(looks_like_coins, sheets)):
        report.warnings.append(
            "its prices are read as decimals, and look like old coins. If 1.1 is 1 thaler 1 grote, add "
            'coins = { name = "th.", parts = [["gr.", 72]] }. If not, add decimal = "." or ",".'
        )
    figures = pl.concat(frames, how="diagonal").drop_nulls("value").sort("file_row", maintain_order=True)
    report.left_out["no price"] += report.rows_read - report.left_out.total() - figures.n_unique(["sheet", "file_row"])
    return figures
