"""A book on disk, as one run sees it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tarifwerk.config.addresses import addresses_in
from tarifwerk.config.errors import BadInput
from tarifwerk.transforms.parsing.book import parse_toml
from tarifwerk.transforms.parsing.inputs import InputFile

from ..runtime.files import InputFolder
from ..store.release import Release, open_release

if TYPE_CHECKING:
    from .build_plan import BuildPlan


class BookFiles:
    """However often a run asks, the book and each file that it names are read once, and parsed once."""

    def __init__(self, path: Path, stored: Mapping[str, Path] | None = None) -> None:
        """With `stored`, a release's copies stand in for the files that the book names."""
        self.path = path
        self.inputs = InputFolder(path.parent, stored)
        self.has_tried_delivery = False

    @cached_property
    def file(self) -> InputFile:
        return self.inputs.book(self.path)

    @cached_property
    def given(self) -> dict[str, Any]:
        return parse_toml(self.file)

    @property
    def _unchecked(self) -> dict[str, Any]:
        """For what a run must know before `load`, which tells of any fault."""
        with suppress(BadInput, OSError):
            return self.given
        return {}

    @property
    def name(self) -> str:
        name = self._unchecked.get("name")
        return name if isinstance(name, str) and re.fullmatch(r"\w{1,64}", name) else ""

    @property
    def addresses(self) -> dict[str, str]:
        """Each that the book fetches from, with a section that names it."""
        return dict(addresses_in(self._unchecked))

    @property
    def deliver_section(self) -> object:
        return self._unchecked.get("deliver")

    def latest_release(self, store: Path) -> Release | None:
        with suppress(BadInput, OSError):
            return open_release(store, self.name)
        return None

    @cached_property
    def plan(self) -> "BuildPlan":
        # An unchanged book is recognised without polars, which takes a while to import.
        from .build_plan import plan_book

        return plan_book(self.file, self.inputs, self.given)

    def __reduce__(self) -> tuple[Any, ...]:
        """Prefect sends the running flow to Dask's workers, and a database cannot go with it."""
        return BookFiles, (self.path, self.inputs.stored)
