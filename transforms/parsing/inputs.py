"""The bytes of a book's files, and the way to ask for them."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol


@dataclass(frozen=True, eq=False)
class InputFile:
    name: str  # as the user wrote it, for messages
    content: bytes

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


class Inputs(Protocol):
    def read(self, path: str) -> InputFile:
        """A user's file, by its path in the book."""

    def builtin(self, name: str) -> InputFile:
        """A table that comes with Tarifwerk."""

    def soa(self, number: int) -> InputFile:
        """A table of the Society of Actuaries."""
