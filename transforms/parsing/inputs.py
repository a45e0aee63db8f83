"""The bytes of a book's files, and the way to ask for them."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeVar, cast

from tarifwerk.config.errors import BadInput

if TYPE_CHECKING:
    from tarifwerk.config.files import NamedFile

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class InputFile:
    name: str  # as the user wrote it, for messages
    content: bytes
    parsed: dict[object, Any] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


def parsed_once(parse: Callable[Concatenate[InputFile, P], T]) -> Callable[Concatenate[InputFile, P], T]:
    """Several sections may name one file. What is parsed stays with the file, so it must not be changed."""

    @wraps(parse)
    def once(file: InputFile, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        key = (parse, *arguments, *keywords.items())
        if key not in file.parsed:
            file.parsed[key] = parse(file, *arguments, **keywords)
        return cast(T, file.parsed[key])

    return once


class Inputs(Protocol):
    def read(self, path: str) -> InputFile:
        """A user's file, by its path or address in the book."""

    def builtin(self, name: str) -> InputFile:
        """A table that comes with Tarifwerk."""

    def soa(self, number: int) -> InputFile:
        """A table of the Society of Actuaries."""


def file_of(section: "NamedFile", inputs: Inputs) -> InputFile:
    file = inputs.read(section.file or "")
    if section.sha256 not in (None, file.sha256):
        raise BadInput(
            f"{file.name}: this is not the file that `sha256` pins. If it is the right one, write "
            f'sha256 = "{file.sha256}".'
        )
    return file
