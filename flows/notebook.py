"""`compute` and `quote`: a book's figures in this process, with no store and no Prefect."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from tarifwerk.config.errors import BadInput, at, suggestion
from tarifwerk.transforms.parsing.inputs import InputFile
from tarifwerk.transforms.parsing.number_warnings import number_warnings

from .export import quotes
from .export.quote_keys import without_flags
from .runtime.files import InputFolder
from .tasks.book_files import BookFiles
from .tasks.build_plan import plan_book
from .tasks.computed_quotes import PlanOfBook
from .tasks.in_memory import InMemory

BookSource = str | os.PathLike[str] | Mapping[str, Any]


def compute(book: BookSource, table: str) -> pl.DataFrame:
    """One table of a book, as a release would hold it and after the same checks."""
    file, given, inputs = _opened(book)
    plan = plan_book(file, inputs, given)
    with at(file.name):
        if table not in plan.tables:
            raise BadInput(f'the book has no table "{table}". {suggestion(table, plan.tables)}')
        frame = InMemory(plan.tables, plan.jobs).checked(table)
    _warn(plan.notes.warnings)
    return frame


def quote(book: BookSource, plan: str, /, **options: Any) -> dict[str, Any]:
    """What `tarifwerk quote --format json` gives. The options are its flags, and the plan's axes by their names."""
    file, given, inputs = _opened(book)
    with at(file.name):
        of_book = PlanOfBook(given, inputs, plan)
        of_book.warnings += number_warnings(of_book.book, file, given)
        tariff = of_book.tariff()
        try:
            found = quotes.quote(tariff, quotes.request_of(_plain(options), tariff))
        except BadInput as error:
            raise BadInput(without_flags(str(error))) from None
    _warn(of_book.warnings)
    return found.as_json()


def _warn(texts: Iterable[str]) -> None:
    for text in texts:
        warnings.warn(text, stacklevel=3)


def _opened(book: BookSource) -> tuple[InputFile, dict[str, Any], InputFolder]:
    if isinstance(book, str | os.PathLike):
        files = BookFiles(Path(book))
        return files.file, files.given, files.inputs
    if not isinstance(book, Mapping):
        raise BadInput(f"a book is the path of its file or a dict, and this is a {type(book).__name__}.")
    inputs = InputFolder(Path())
    with at("book"):
        return InputFile("book", b""), {"name": "book"} | _with_files(_plain(book), inputs, ()), inputs


def _plain(given: Any) -> Any:
    """As TOML would give it."""
    if isinstance(given, Mapping):
        return {str(key): _plain(value) for key, value in given.items()}
    if isinstance(given, np.datetime64):
        return given.astype("datetime64[D]").tolist()
    if hasattr(given, "tolist"):  # of NumPy and pandas
        return given.tolist()
    if isinstance(given, list | tuple | range | pl.Series):
        return [_plain(value) for value in given]
    return os.fspath(given) if isinstance(given, os.PathLike) else given


def _with_files(section: dict[str, Any], inputs: InputFolder, place: tuple[str, ...]) -> dict[str, Any]:
    """A frame is read as a CSV file would be, so it meets the same reader and the same doubts."""
    own = {k: _with_files(v, inputs, (*place, k)) if isinstance(v, dict) else v for k, v in section.items()}
    if len(place) < 2 or place[0] == "plans" or "frame" not in own:
        return own
    name = f"the frame of {'.'.join(place)}"
    if "path" in own or "url" in own:
        raise BadInput(f"{'.'.join(place)}: give `frame` or a file, not both.")
    frame: Any = own.pop("frame")
    if getattr(getattr(frame, "index", None), "name", None):  # pandas often keeps the ages there
        frame = frame.reset_index()
    try:
        inputs.files[name] = InputFile(name, pl.DataFrame(frame).write_csv().encode())
    except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
        raise BadInput(f"{name} is not a table of plain columns: {error}") from None
    return {"decimal": ".", **own, "path": name}
