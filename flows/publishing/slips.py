"""Numbers in a book that are valid, but may not be what their writer meant."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from tarifwerk.config.errors import at
from tarifwerk.config.rates import refuse_thousands_point
from tarifwerk.flows.inputs import InputFile
from tarifwerk.flows.publishing.book_file import parse_toml

# No one means thousands here.
SMALL_NUMBERS = ("a", "b", "c", "scale", "deaths", "term", "years_purchase", "instalments")
# German funds have priced at 0.25 % and 0.9 %.
LIKELY_PERCENTAGE = Decimal("0.2")


def _decimals(given: Any, keys: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Decimal]]:
    if isinstance(given, Decimal):
        yield keys, given
    elif isinstance(given, dict):
        for key, value in given.items():
            yield from _decimals(value, (*keys, key))
    elif isinstance(given, list):
        for value in given:
            yield from _decimals(value, keys)


def number_warnings(book: InputFile) -> list[str]:
    """For a book that fits the schema. An amount such as 12.000 is refused outright."""
    warnings = []
    for keys, number in _decimals(parse_toml(book, Decimal)):
        place = ".".join(keys)
        if keys[-1] not in SMALL_NUMBERS:
            with at(place):
                refuse_thousands_point(str(number))
        if keys[-1].endswith("interest") and number >= LIKELY_PERCENTAGE:
            hundredfold = f"{(number * 100).normalize():f}"
            warnings.append(f'{place}: {number} is taken as {hundredfold} %. Write "{hundredfold}%" or "{number}%".')
    return warnings
