"""From a book and its mortality tables to the jobs that make its release."""

from collections.abc import Iterator, Mapping

from tarifwerk.config.book import Book
from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.limits import MAX_AGE, MAX_BOOK_FILES, MAX_BOOK_ROWS
from tarifwerk.config.plans import ModeKeys

from .database import Database
from .jobs import Job, of_section
from .mortality.table import Mortality
from .tariffs.commutation import commutation_jobs, interest_jobs, life_table_jobs
from .tariffs.grids import pair_jobs, single_life_jobs
from .tariffs.plans import Product, plan_jobs, product_of
from .valuation.grid_axes import GridAxes, refuse_extreme_rates


def grid_axes_of(*sections: ModeKeys | None) -> GridAxes:
    """Each key from the first section that gives it."""
    given = [section for section in sections if section]
    return GridAxes(
        rates=tuple(next(section.interest for section in given if section.interest)),
        frequencies=tuple(next((section.frequency for section in given if section.frequency), [1])),
        timings=next((tuple(section.timing) for section in given if section.timing), ("advance",)),
        fractional=next((section.fractional for section in given if section.fractional), "udd"),
    )


def products_of(book: Book, lives: Mapping[str, Mortality]) -> dict[str, Product]:
    products = {}
    for name, plan in book.plans.items():
        with at(f"plans.{name}"):
            products[name] = product_of(name, plan, lives, grid_axes_of(plan, book.grid))
    return products


def grid_jobs(database: Database, book: Book, lives: Mapping[str, Mortality]) -> Iterator[Job]:
    names = sorted(lives)
    for name in names:
        yield from of_section(f"mortality.{name}", life_table_jobs(lives[name]), mortality=names)
    if not book.grid:
        return
    grid_axes = grid_axes_of(book.grid)
    longest = max((life.last_age + 1 for life in lives.values()), default=MAX_AGE // 2)
    with at("grid.interest"):
        refuse_extreme_rates(grid_axes.rates, longest)
    yield from of_section("grid", interest_jobs(database, grid_axes.rates, longest))
    for name in names:
        yield from of_section("grid", commutation_jobs(lives[name], grid_axes.rates), mortality=names)
    for name in names:
        yield from of_section("grid", single_life_jobs(lives[name], grid_axes))
    paired = sorted(name for pair in book.grid.pairs for name in pair)
    for x, y in sorted(book.grid.pairs):
        yield from of_section("grid", pair_jobs(lives[x], lives[y], grid_axes), mortality=paired)


def tariff_jobs(products: Mapping[str, Product]) -> Iterator[Job]:
    for name, product in products.items():
        yield from of_section(f"plans.{name}", plan_jobs(product), mortality=product.mortality)


def within_limits(jobs: Iterator[Job]) -> list[Job]:
    """Stops at the first job beyond a limit, so that an absurd book is refused at once."""
    taken, rows, files = [], 0, 0
    for job in jobs:
        taken.append(job)
        rows += sum(partition.rows for partition in job.partitions)
        files += len(job.partitions)
        if rows > MAX_BOOK_ROWS or files > MAX_BOOK_FILES:
            raise BadInput(
                f"the book asks for more than the limit of {MAX_BOOK_ROWS:,} rows or {MAX_BOOK_FILES:,} files. "
                "Take fewer rates, modes, pairs or ages, or split it."
            )
    if not taken:
        raise BadInput("the book asks for no table. Add a [mortality.NAME] section.")
    return taken
