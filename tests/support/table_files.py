"""A made-up population, and ways to save and load its life tables."""

import io
import math
import zipfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest
import xlsxwriter

from support.lives import DATABASE
from tarifwerk.config.book import Book
from tarifwerk.config.errors import BadInput
from tarifwerk.config.mortality import MortalitySection
from tarifwerk.flows.runtime.files import InputFolder
from tarifwerk.transforms.parsing.basis import load_basis
from tarifwerk.transforms.parsing.inputs import InputFile
from tarifwerk.transforms.parsing.tables.sources import load_mortality

LEVELS = {"male": 1.3, "female": 0.8, "total": 1.0}


class Row(NamedTuple):
    age: int
    q: float
    p: float
    m: float
    alive: int
    deaths: int
    lived: int
    e: float


@cache
def life_table(sex="male", year=2020, last=100):
    """Rounded as an office prints it. Each sex and year has rates of its own."""
    level = LEVELS[sex] * 0.99 ** (year - 2020)
    rates = [round(1 - math.exp(-level * (3e-4 + 2e-5 * 1.1**x + 4e-3 * 0.1**x)), 6) for x in range(last + 1)]
    alive = [100_000.0]
    for q in rates:
        alive.append(alive[-1] * (1 - q))
    return [
        Row(
            x,
            q,
            round(1 - q, 6),
            round(q / (1 - q / 2), 6),
            round(alive[x]),
            round(alive[x] * q),
            round(alive[x] * (1 - q / 2)),
            round(sum(alive[x:]) / alive[x] - 0.5, 2),
        )
        for x, q in enumerate(rates)
    ]


def closed_rates(sex="male", year=2020, last=100):
    return [*(row.q for row in life_table(sex, year, last)), 1.0]


def comma(number, thousands=""):
    """A number with a decimal comma."""
    return f"{number:_.6f}".rstrip("0").rstrip(".").replace(".", ",").replace("_", thousands)


def lines(rows, separator=","):
    return "".join(
        (row if isinstance(row, str) else separator.join("" if cell is None else str(cell) for cell in row)) + "\n"
        for row in rows
    )


def workbook(sheets, first_row=0, first_column=0):
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True, "default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows, first_row):
                sheet.write_row(index, first_column, [row] if isinstance(row, str) else row)
    return content.getvalue()


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def as_file(content, name="table"):
    return InputFile(name, content.encode() if isinstance(content, str) else content)


def load(content=None, files=None, folder=Path(), **keys):
    """`content` is the file behind `path`. `files` holds further ones by name."""
    inputs = InputFolder(folder)
    if content is not None:
        files, keys = {"table": content, **(files or {})}, {"path": "table", **keys}
    inputs.files.update({name: as_file(each, name) for name, each in (files or {}).items()})
    return load_mortality(DATABASE, "it", MortalitySection.model_validate(keys), inputs)


def basis_of(files=None, folder=Path(), **sections):
    """The basis of a book with these sections, and its warnings."""
    inputs, warnings = InputFolder(folder), []
    inputs.files.update({name: as_file(each, name) for name, each in (files or {}).items()})
    return load_basis(Book.model_validate({"name": "it", **sections}), inputs, warnings), warnings


def paths_of(table):
    return {first: qx.tolist() for first, qx in table.paths.items()}


def rates(content=None, **keys):
    return load(content, **keys).rates["qx"].to_list()


def refusal(content=None, **keys):
    with pytest.raises(BadInput) as caught:
        load(content, **keys)
    return str(caught.value)
