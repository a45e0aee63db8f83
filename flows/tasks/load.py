"""Reads a book and all that it names, and refuses bad input before anything is written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from tarifwerk.config.book import Book
from tarifwerk.config.dictionary import Table
from tarifwerk.config.errors import BadInput, at
from tarifwerk.transforms.contents import grid_jobs, products_of, within_limits
from tarifwerk.transforms.database import Database
from tarifwerk.transforms.jobs import Job
from tarifwerk.transforms.mortality.table import Mortality
from tarifwerk.transforms.parsing.book import parse_book
from tarifwerk.transforms.parsing.inputs import InputFile
from tarifwerk.transforms.parsing.number_warnings import number_warnings
from tarifwerk.transforms.parsing.studies import Notes, study_jobs
from tarifwerk.transforms.parsing.tables.sources import load_mortality
from tarifwerk.transforms.tariffs.plans import Product, plan_jobs

from ..runtime.files import InputFolder, read_book_file
from .derived import derived_table


@dataclass(frozen=True)
class BuildPlan:
    """A release that is yet to be computed."""

    book: Book
    book_file: InputFile
    inputs: InputFolder
    lives: Mapping[str, Mortality]
    jobs: list[Job]
    tables: Mapping[str, Table]  # the derived ones last
    notes: Notes


def read_edition(book_path: Path, stored: Mapping[str, Path] | None = None) -> BuildPlan:
    """With `stored`, a release's copies stand in for the files that the book names."""
    book_file = read_book_file(book_path)
    book = parse_book(book_file)
    inputs = InputFolder(book_path.parent, stored)
    database = Database()
    with at(book_file.name):
        lives, notes = {}, Notes(number_warnings(book_file))
        for name, section in book.mortality.items():
            with at(f"mortality.{name}"):
                lives[name] = load_mortality(database, name, section, inputs)
            notes.warnings += [f"mortality.{name}: {text}" for text in lives[name].warnings]
        products = products_of(book, lives)
        notes.warnings += [f"plans.{name}: {text}" for name in products for text in products[name].warnings]
        jobs = within_limits(_jobs(database, book, lives, products, inputs, notes))
        tables: dict[str, Table] = {}
        for job in jobs:
            for partition in job.partitions:
                _add(tables, partition.table)
        for name, derived in book.derived.items():
            with at(f"derived.{name}"):
                _add(tables, derived_table(name, derived, tables))
    return BuildPlan(book, book_file, inputs, lives, jobs, tables, notes)


def _jobs(
    database: Database,
    book: Book,
    lives: Mapping[str, Mortality],
    products: Mapping[str, Product],
    inputs: InputFolder,
    notes: Notes,
) -> Iterator[Job]:
    yield from grid_jobs(database, book, lives)
    for product in products.values():
        yield from plan_jobs(product)
    yield from study_jobs(book, lives, products, inputs, notes)


def _add(tables: dict[str, Table], table: Table) -> None:
    # Windows and SQL both ignore letter case in names.
    for known in tables.values():
        if known.name.lower() == table.name.lower() and (known.name, known.kind) != (table.name, table.kind):
            raise BadInput(f"two tables would be called {table.name}. Rename one section.")
    tables.setdefault(table.name, table)
