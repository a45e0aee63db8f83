"""Parses a book, and tells its faults by key."""

import re
import tomllib
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from tarifwerk.config.errors import BadInput, at

from .formats.text import decode_text
from .inputs import InputFile

if TYPE_CHECKING:
    from tarifwerk.config.book import Book

MOST_FAULTS = 5
# In "C:\tables\new.csv" TOML would read a tab and a line break.
QUOTED_PATH = re.compile(r'''(\b(?:path|deaths|to)\s*=\s*)"([^"\r\n]*\\[^"\r\n]*)"''')
EXPECTED = {
    "missing": "this key is missing. Add it.",
    "int_type": "write a whole number, without quotes.",
    "float_type": "write a number with a decimal point, without quotes.",
    "string_type": "write text in quotes.",
    "bool_type": "write true or false, without quotes.",
    "list_type": "write a list in square brackets.",
    "dict_type": "write a [section], or { key = value }.",
}
# By the parser's message and then the line that it names. The first that matches holds.
SYNTAX_CURES = {
    "twice|overwrite": "This is a duplicate section or key. Remove or rename one.",
    r"\n\[[^\"',]*$": "Write a section as [mortality.men]. Names take a to z, digits and _.",
    r"=\s*-?\d[\d.]*(,|\.\d+\.)\d": "Write numbers without thousands separators, and decimals with a point: 12000.5.",
    r"Expected '='": "A book has lines of key = value. A table file is named in one, as `tarifwerk init` shows.",
    "": 'Put text and percentages in straight quotes ("4%"), decimals with a point, and yes as true.',
}


def _with_plain_backslashes(match: re.Match[str]) -> str:
    path = match[2]
    already_escaped = "\\" not in re.sub(r"\\\\|\\u[0-9A-Fa-f]{4}", "", path)
    return match[0] if already_escaped else f'{match[1]}"{path.replace(chr(92), chr(92) * 2)}"'


def parse_toml(file: InputFile, parse_float: Callable[[str], Any] = float) -> dict[str, Any]:
    text = re.sub(r"\r\n?", "\n", decode_text(file))
    try:
        return tomllib.loads(QUOTED_PATH.sub(_with_plain_backslashes, text), parse_float=parse_float)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:120] if place else ""
        fault = f"{error}.\n{line}".strip()
        cure = next(cure for pattern, cure in SYNTAX_CURES.items() if re.search(pattern, fault))
        shown = fault.replace("\n", "\n  ")
        raise BadInput(f"{file.name}: this is not valid TOML: {shown}\n{cure}") from None


def _in_words(fault: Mapping[str, Any]) -> str:
    steps = [f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in fault["loc"] if step != "[key]"]
    if fault["type"] == "value_error":
        cure = str(fault["ctx"]["error"])
    else:
        cure = EXPECTED.get(fault["type"]) or re.sub(r"^(Input|List|String|Value)", "it", fault["msg"]) + "."
        if fault["type"] != "missing":
            cure = f"invalid value {fault['input']!r:.60}: {cure}"
    return f"{''.join(steps).lstrip('.')}: {cure}" if steps else cure


def validated_book(given: Mapping[str, Any]) -> "Book":
    # An unchanged book is recognised without its schema, which takes a while to import.
    from pydantic import ValidationError

    from tarifwerk.config.book import Book

    try:
        return Book.model_validate(given)
    except ValidationError as error:
        faults = [_in_words(fault) for fault in error.errors()]
        more = [f"and {len(faults) - MOST_FAULTS} more."] if len(faults) > MOST_FAULTS else []
        raise BadInput("\n  ".join(faults[:MOST_FAULTS] + more)) from None


def parse_book(file: InputFile, given: Mapping[str, Any] | None = None) -> "Book":
    """`given` is the file's contents, where they are known already."""
    given = parse_toml(file) if given is None else given
    with at(file.name):
        return validated_book(given)
