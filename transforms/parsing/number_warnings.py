"""Numbers in a book that are valid, but may not be what their writer meant."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from tarifwerk.config.errors import at
from tarifwerk.config.rates import refuse_thousands_point

from .book import parse_toml
from .inputs import InputFile

# No one means thousands here.
SMALL_NUMBERS = ("a", "b", "c", "scale", "deaths", "term", "years_purchase", "instalments")
# By the end of its key, the bare rate from which a percentage is the likelier meaning. German funds have priced at
# 0.25 % and 0.9 %, and administration costs some per mille.
LIKELY_PERCENTAGE = {
    "interest": 0.2,
    **dict.fromkeys(("spot", "forward", "segments"), 0.2),
    "shift": 0.1,
    "growth": 0.2,
    "acquisition": 0.2,
    "collection": 0.3,
    "administration": 0.05,
    "safety": 0.5,
}
# A yearly step below 1 that is less than this share of the amount.
LIKELY_GROWTH = 0.005


def _decimals(given: Any, keys: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Decimal]]:
    if isinstance(given, Decimal):
        yield keys, given
    elif isinstance(given, dict):
        for key, value in given.items():
            yield from _decimals(value, (*keys, key))
    elif isinstance(given, list):
        for value in given:
            yield from _decimals(value, keys)


def _steps_like_rates(book: dict[str, Any]) -> Iterator[str]:
    for name, plan in book.get("plans", {}).items():
        for number, benefit in enumerate(plan["benefits"], 1):
            step, amount = benefit.get("step", 0), benefit["amount"]
            if 0 < abs(step) < 1 and abs(step) < LIKELY_GROWTH * float(amount):
                yield (
                    f"plans.{name}.benefits[{number}].step: {step} is money, added each year to an amount of {amount}. "
                    f'For a yearly rate write growth = "{(step * 100).normalize():f}%" in its place.'
                )


def number_warnings(book: InputFile) -> list[str]:
    """For a book that fits the schema. An amount such as 12.000 is refused outright."""
    warnings = []
    given = parse_toml(book, Decimal)
    for keys, number in _decimals(given):
        place = ".".join(keys)
        if keys[-1] not in SMALL_NUMBERS:
            with at(place):
                refuse_thousands_point(str(number))
        # The last key of a segment is its year.
        own = keys[2] if keys[0] == "curves" else keys[-1]
        if any(own.endswith(key) and abs(float(number)) >= least for key, least in LIKELY_PERCENTAGE.items()):
            hundredfold = f"{(number * 100).normalize():f}"
            warnings.append(f'{place}: {number} is taken as {hundredfold} %. Write "{hundredfold}%" or "{number}%".')
    return [*warnings, *_steps_like_rates(given)]
