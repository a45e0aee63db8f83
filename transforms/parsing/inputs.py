"""The bytes of a book's files, and the way to ask for them."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, cast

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
        """A user's file, by its path in the book."""

    def builtin(self, name: str) -> InputFile:
        """A table that comes with Tarifwerk."""

    def soa(self, number: int) -> InputFile:
        """A table of the Society of Actuaries."""
