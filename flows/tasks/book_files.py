"""A book on disk, as one run sees it."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tarifwerk.transforms.parsing.inputs import InputFile

from ..runtime.files import InputFolder

if TYPE_CHECKING:
    from .build_plan import BuildPlan


class BookFiles:
    """However often a run asks, the book and each file that it names are read once, and parsed once."""

    def __init__(self, path: Path, stored: Mapping[str, Path] | None = None) -> None:
        """With `stored`, a release's copies stand in for the files that the book names."""
        self.path = path
        self.inputs = InputFolder(path.parent, stored)

    @cached_property
    def file(self) -> InputFile:
        return self.inputs.book(self.path)

    @cached_property
    def plan(self) -> "BuildPlan":
        # An unchanged book is recognised without polars, which takes a while to import.
        from .build_plan import plan_book

        return plan_book(self.file, self.inputs)

    def __reduce__(self) -> tuple[Any, ...]:
        """Prefect sends the running flow to Dask's workers, and a database cannot go with it."""
        return BookFiles, (self.path, self.inputs.stored)
