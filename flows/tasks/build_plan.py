"""From a book and its files to the jobs that make its release."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

from tarifwerk.config.book import Book
from tarifwerk.config.dictionary import Table
from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.metadata import SourceRecord
from tarifwerk.transforms.contents import (
    basis_jobs,
    grid_jobs,
    tariff_jobs,
    tariffs_of,
    with_changes_of_table,
    within_limits,
)
from tarifwerk.transforms.jobs import Job, TableGroup, table_groups
from tarifwerk.transforms.parsing.basis import load_basis, records
from tarifwerk.transforms.parsing.book import parse_book
from tarifwerk.transforms.parsing.inputs import InputFile
from tarifwerk.transforms.parsing.number_warnings import number_warnings
from tarifwerk.transforms.parsing.studies import Notes, study_jobs
from tarifwerk.transforms.tariffs.commutation import BASIS
from tarifwerk.transforms.tariffs.plans import Tariff, try_all_prices, warnings_of
from tarifwerk.transforms.valuation.basis import Basis

from ..runtime.files import InputFolder
from ..store.manifest import by_section
from .derived import derived_table


@dataclass(frozen=True, eq=False)
class BuildPlan:
    book: Book
    book_file: InputFile
    inputs: InputFolder
    basis: Basis
    tariffs: Mapping[str, Tariff]
    jobs: list[Job]
    tables: Mapping[str, Table]  # the derived ones last
    notes: Notes

    @property
    def curves_and_rates(self) -> dict[str, SourceRecord]:
        return by_section(records(self.basis.curves), records(self.basis.rates))

    @cached_property
    def sources(self) -> dict[str, str]:
        """The sections of the book that tables are built from, with what each has read."""
        sources = {f"mortality.{name}": life.record["source"] for name, life in self.basis.lives.items()}
        sources |= {section: record["source"] for section, record in self.curves_and_rates.items()}
        for record in self.notes.lists:
            section = record["section"]
            sources[section] = ", ".join(filter(None, (sources.get(section), record["file"])))
        return sources

    @cached_property
    def groups(self) -> list[TableGroup]:
        return table_groups(self.book.name, self.tables, self.jobs, self.sources)

    @property
    def basis_tables(self) -> list[TableGroup]:
        return [group for group in self.groups if group.tables[0].kind in BASIS]

    @property
    def other_tables(self) -> list[TableGroup]:
        return [group for group in self.groups if group.tables[0].kind not in BASIS]

    @property
    def each_table(self) -> list[TableGroup]:
        return [replace(group, tables=[table], built_from={}) for group in self.groups for table in group.tables]

    def try_prices(self) -> None:
        """A plan without a price fails its build. A command that would keep the user waiting for that asks first."""
        with at(self.book_file.name):
            try_all_prices(self.tariffs)


def plan_book(book_file: InputFile, inputs: InputFolder, given: Mapping[str, Any] | None = None) -> BuildPlan:
    book = parse_book(book_file, given)
    with at(book_file.name):
        notes = Notes(number_warnings(book, book_file, given))
        basis = with_changes_of_table(book, load_basis(book, inputs, notes.warnings))
        tariffs = tariffs_of(book, basis)
        notes.warnings += warnings_of(tariffs)
        studies = study_jobs(book, basis, tariffs, inputs, notes)
        jobs = within_limits(
            chain(basis_jobs(book, basis, tariffs), grid_jobs(book, basis), tariff_jobs(tariffs), studies)
        )
        tables: dict[str, Table] = {}
        for job in jobs:
            for partition in job.partitions:
                _add(tables, partition.table)
        for name, derived in book.derived.items():
            with at(f"derived.{name}"):
                _add(tables, derived_table(name, derived, tables))
    for file in inputs.files.values():
        file.parsed.clear()  # a large register's cells need not stay in memory during the build
    return BuildPlan(book, book_file, inputs, basis, tariffs, jobs, tables, notes)


def _add(tables: dict[str, Table], table: Table) -> None:
    # Windows and SQL both ignore letter case in names.
    for known in tables.values():
        if known.name.lower() == table.name.lower() and (known.name, known.kind) != (table.name, table.kind):
            raise BadInput(f"two tables would be called {table.name}. Rename one section.")
    tables.setdefault(table.name, table)
