"""Prices one cell from a book, for a quote that no tariff holds."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any

from tarifwerk.config.book import Book
from tarifwerk.config.errors import BadInput, suggestion
from tarifwerk.transforms.contents import basis_jobs, tariff_jobs, tariffs_of, with_changes_of_table
from tarifwerk.transforms.parsing.basis import load_basis
from tarifwerk.transforms.parsing.book import validated_book
from tarifwerk.transforms.tariffs.tables import PlanTables
from tarifwerk.transforms.valuation.basis import Basis

from ..export.published_cells import Cell
from ..export.quotes import QuotedTariff
from ..export.wording import choices
from ..runtime.files import InputFolder
from ..store.release import Release
from .book_files import BookFiles
from .in_memory import InMemory

BASIS_KEYS = ("name", "mortality", "curves", "rates", "grid")


class PlanOfBook:
    """Of a book's files it reads the basis alone, and no register."""

    def __init__(self, given: Mapping[str, Any], inputs: InputFolder, name: str) -> None:
        self.given, self.inputs, self.name = given, inputs, name
        self.book, self.warnings = validated_book(given), list[str]()
        if name not in self.book.plans:
            raise BadInput(f'{self.book.name} has no plan "{name}". {suggestion(name, self.book.plans)}')
        self.book = self.book.model_copy(update={"plans": {name: self.book.plans[name]}})

    @cached_property
    def _basis(self) -> Basis:
        return load_basis(self.book, self.inputs, self.warnings)

    def tariff(self) -> QuotedTariff:
        basis = with_changes_of_table(self.book, self._basis)
        tariff = tariffs_of(self.book, basis)[self.name]
        self.warnings += [f"plans.{self.name}: {text}" for text in tariff.warnings]
        offered = tariff.grid_axes.by_column | {name: list(labels) for name, labels in tariff.section.axes.items()}
        for name in tariff.products[0].lives.axes:
            offered[name] = sorted({age for product in tariff.products for age in product.lives.axes[name]})
        table = PlanTables(self.name, tariff.section, tariff.products).tariff
        return QuotedTariff(self.book.name, None, table, offered, None, lambda: self)

    def _narrowed(self, key: Mapping[str, Any]) -> dict[str, Any]:
        """The plan with this one cell."""
        section = self.book.plans[self.name]
        plan = {**section.given, "reserves": True, "axes": {}}
        for name, values in section.axes.items():
            label, given = key[name], section.given["axes"][name]
            is_labelled = isinstance(given, dict) and isinstance(label, str)
            if is_labelled and label not in values:
                raise BadInput(f'the axis {name} has no label "{label:.64}". {suggestion(label, map(str, values))}')
            plan["axes"][name] = {label: values[label]} if is_labelled else [values.get(label, label)]
        ((_, variant),) = self._with_plan(plan).plans[self.name].variants
        modes = {name: key[name] for name in ("interest", "curve", "frequency", "timing") if name in key}
        for name, value in modes.items():
            _refuse_beside_axis(plan.get(name), name, value, getattr(variant, name))
        for life in (life for life in "xy" if f"age_{life}" in key):
            age, (first, last) = key[f"age_{life}"], getattr(variant, life).ages or (0, 0)
            _refuse_beside_axis(plan[life].get("ages"), f"age_{life}", age, range(first, last + 1))
            plan[life] = {**plan[life], "ages": [age, age], "months": f"months_{life}" in key}
        plan |= modes
        # An axis may have given just what the key has now replaced.
        used = repr({name: value for name, value in plan.items() if name != "axes"})
        return plan | {"axes": {n: axis for n, axis in plan["axes"].items() if f"'${n}'" in used or f"'${n}." in used}}

    def _with_plan(self, plan: Mapping[str, Any]) -> Book:
        given = {name: self.given[name] for name in BASIS_KEYS if name in self.given}
        return validated_book(given | {"plans": {self.name: plan}})

    def cell(self, key: Mapping[str, Any]) -> Cell:
        tables, basis = self._tables(key, 1.0)
        prices, working = (tables.checked(f"{kind}_{self.name}").row(0, named=True) for kind in ("tariff", "working"))
        records = {name: life.record for name, life in basis.lives.items()}
        of_tariff, of_working = (tables.tables[f"{kind}_{self.name}"].metadata for kind in ("tariff", "working"))
        return Cell(prices | working, of_tariff, of_working, records)

    def reserves(self, key: Mapping[str, Any], scale: float) -> list[dict[str, Any]]:
        return self._tables(key, scale)[0].checked(f"reserves_{self.name}").to_dicts()

    def _tables(self, key: Mapping[str, Any], scale: float) -> tuple[InMemory, Basis]:
        """For one cell, with benefits so many times as large."""
        with self._as_left_out():
            book = self._with_plan(self._narrowed(key))
            basis = with_changes_of_table(book, self._basis)
            tariff = tariffs_of(book, basis)[self.name]
            (product,) = tariff.products
            lives = replace(product.lives, months={life: [key[f"months_{life}"]] for life in product.lives.months})
            product = replace(product, lives=lives, plan=product.plan.scaled(scale))
            tariffs = {self.name: replace(tariff, products=[product])}
            jobs = list(chain(basis_jobs(book, basis, tariffs), tariff_jobs(tariffs)))
            tables = InMemory({one.table.name: one.table for job in jobs for one in job.partitions}, jobs)
            tables.partitions(f"tariff_{self.name}")
        return tables, basis

    @contextmanager
    def _as_left_out(self) -> Iterator[None]:
        try:
            yield
        except BadInput as error:
            if reasons := re.search("no entry age can be priced: (.*)\\. Change", str(error)):
                raise BadInput(f"tariff_{self.name} leaves out this cell: {reasons[1]}.") from None
            raise


def _refuse_beside_axis(written: Any, name: str, asked: Any, given: Sequence[Any]) -> None:
    """The price would stand under a value of the axis that it does not belong to."""
    if "$" in repr(written) and asked not in given:
        raise BadInput(f"{name} {asked} does not go with these values of the axes, which give {choices(given)}.")


def plan_of_release(release: Release, plan: str) -> PlanOfBook:
    if not release.inputs:
        raise BadInput(f"{release.location}: this copy has no inputs to compute from. Use the publisher's store.")
    stored = {name: release.intact(file) for name, file in release.inputs.items()}
    files = BookFiles(next(iter(stored.values())), stored)
    return PlanOfBook(files.given, files.inputs, plan)
