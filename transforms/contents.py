"""From a book and its basis to the jobs that make its release."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from tarifwerk.config.book import Book
from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.limits import MAX_AGE, MAX_BOOK_FILES, MAX_BOOK_ROWS

from .jobs import Job, of_section
from .mortality.combined import spliced
from .tariffs.commutation import commutation_jobs, curve_jobs, interest_jobs, life_table_jobs, move_rates_job
from .tariffs.grids import pair_jobs, single_life_jobs
from .tariffs.plans import Tariff, plan_jobs, tariff_of
from .valuation.basis import Basis
from .valuation.grid_axes import grid_axes_of, refuse_extreme_rates


def with_changes_of_table(book: Book, basis: Basis) -> Basis:
    """Each `then` of a plan makes one more mortality table."""
    lives = dict(basis.lives)
    for name, section in book.plans.items():
        for key, life in ((key, getattr(plan, key)) for _, plan in section.variants for key in "xy"):
            if life and life.table not in lives:
                with at(f"plans.{name}.{key}.then"):
                    lives[life.table] = spliced(
                        lives[life.mortality], lives[life.then.mortality], life.then.age, life.table
                    )
    return replace(basis, lives=lives)


def tariffs_of(book: Book, basis: Basis) -> dict[str, Tariff]:
    tariffs = {}
    for name, section in book.plans.items():
        with at(f"plans.{name}"):
            tariffs[name] = tariff_of(name, section, basis, book.grid)
    return tariffs


def basis_jobs(book: Book, basis: Basis, tariffs: Mapping[str, Tariff]) -> Iterator[Job]:
    for name, life in sorted(basis.lives.items()):
        yield from of_section(f"mortality.{name}", life_table_jobs(life), mortality=sorted(book.mortality))
    terms = [product.longest_term for tariff in tariffs.values() for product in tariff.products]
    names = sorted(basis.curves)
    jobs = curve_jobs([basis.curves[name] for name in names], max(terms, default=MAX_AGE // 2) + 2)
    yield from of_section("curves", jobs, curves=names)
    for name, rates in sorted(basis.rates.items()):
        yield from of_section(f"rates.{name}", [move_rates_job(rates)], rates=sorted(book.rates))


def grid_jobs(book: Book, basis: Basis) -> Iterator[Job]:
    if not book.grid:
        return
    names, lives, grid_axes = sorted(book.mortality), basis.lives, grid_axes_of(book.grid)
    longest = max((life.last_age + 1 for life in lives.values()), default=MAX_AGE // 2)
    with at("grid.interest"):
        refuse_extreme_rates(grid_axes.rates, longest)
    yield from of_section("grid", interest_jobs(basis.database, grid_axes.rates, longest))
    for name in names:
        yield from of_section("grid", commutation_jobs(lives[name], grid_axes.rates), mortality=names)
    for name in names:
        yield from of_section("grid", single_life_jobs(lives[name], grid_axes))
    paired = sorted(name for pair in book.grid.pairs for name in pair)
    for x, y in sorted(book.grid.pairs):
        yield from of_section("grid", pair_jobs(lives[x], lives[y], grid_axes), mortality=paired)


def tariff_jobs(tariffs: Mapping[str, Tariff]) -> Iterator[Job]:
    for name, tariff in tariffs.items():
        sections = {kind: tariff.named(kind) for kind in ("mortality", "curves", "rates")}
        yield from of_section(f"plans.{name}", plan_jobs(tariff), **sections)


def within_limits(jobs: Iterator[Job]) -> list[Job]:
    """Stops at the first job beyond a limit, so that an absurd book is refused at once."""
    taken, rows, files = [], 0, 0
    for job in jobs:
        taken.append(job)
        rows += sum(partition.rows for partition in job.partitions)
        files += len(job.partitions)
        if rows > MAX_BOOK_ROWS or files > MAX_BOOK_FILES:
            raise BadInput(
                f"{job.section}: the book asks for more than the limit of {MAX_BOOK_ROWS:,} rows or "
                f"{MAX_BOOK_FILES:,} files. Take fewer rates, modes, pairs, ages or values of axes, or split it."
            )
    if not taken:
        raise BadInput("the book asks for no table. Add a [mortality.NAME] section.")
    return taken
