"""Numbers in a book that are valid, but may not be what their writer meant."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from tarifwerk.config.axes import axis_of
from tarifwerk.config.book import Book
from tarifwerk.config.errors import at
from tarifwerk.config.rates import percent, refuse_thousands_point

from .book import parse_toml
from .inputs import InputFile

# No one means thousands here.
SMALL_NUMBERS = ("a", "b", "c", "scale", "deaths", "term", "years_purchase", "instalments", "by_year")
# By the end of its key, the bare rate from which a percentage is the likelier meaning. German funds have priced at
# 0.25 % and 0.9 %, and administration costs some per mille.
LIKELY_PERCENTAGE = {
    "interest": 0.2,
    **dict.fromkeys(("spot", "forward", "segments"), 0.2),
    "shift": 0.1,
    **dict.fromkeys(("growth", "accrues", "surcharge", "deduction.rate"), 0.2),
    **dict.fromkeys(("acquisition", "rate of contribution_sum"), 0.2),
    **dict.fromkeys(("collection", "rate of contribution"), 0.3),
    **dict.fromkeys(("administration", "rate of sum"), 0.05),
    **dict.fromkeys(("safety", "rate of benefits"), 0.5),
}
# A yearly step below 1 that is less than this share of the amount.
LIKELY_GROWTH = 0.005


def _decimals(
    given: Any, keys: tuple[str, ...] = (), axes: Mapping[str, Any] | None = None
) -> Iterator[tuple[tuple[str, ...], Decimal]]:
    """The values of a plan's axis count under each key that uses it."""
    if isinstance(given, Decimal | float):
        yield keys, Decimal(str(given))
    elif isinstance(given, dict):
        own = given.get("axes") if len(keys) == 2 else None
        for key, value in given.items():
            name = f"rate of {given['of']}" if key == "rate" and "of" in given else key
            yield from _decimals(value, (*keys, name), own or axes) if value is not own else ()
    elif isinstance(given, list):
        for value in given:
            yield from _decimals(value, keys, axes)
    elif axes and isinstance(given, str) and given.startswith("$"):
        member = given.partition(".")[2]
        for place, number in _decimals(axes.get(axis_of(given))):
            yield from [(keys, number)] * (not member or place[-1] == member)


def _steps_like_rates(book: Book) -> Iterator[str]:
    for name, plan in ((name, plan) for name, section in book.plans.items() for _, plan in section.variants):
        for number, benefit in enumerate(plan.benefits, 1):
            if 0 < abs(step := benefit.step) < min(1, LIKELY_GROWTH * benefit.size):
                rate = percent(step).replace(" ", "")
                yield (
                    f"plans.{name}.benefits[{number}].step: {step} is money, added each year to an amount of "
                    f'{benefit.size:.15g}. For a yearly rate write growth = "{rate}" in its place.'
                )


def number_warnings(book: Book, file: InputFile, given: Mapping[str, Any] | None = None) -> list[str]:
    """`given` stands in for a file without content. In a file, an amount such as 12.000 is refused outright."""
    warnings = []
    for keys, number in _decimals(parse_toml(file, Decimal) or given):
        place = ".".join(keys)
        if file.content and keys[-1] not in SMALL_NUMBERS:
            with at(place):
                refuse_thousands_point(str(number))
        # The last key of a segment is its year.
        own = keys[2] if keys[0] == "curves" else place
        if any(own.endswith(key) and abs(float(number)) >= least for key, least in LIKELY_PERCENTAGE.items()):
            hundredfold = f"{(number * 100).normalize():f}"
            warnings.append(f'{place}: {number} is taken as {hundredfold} %. Write "{hundredfold}%" or "{number}%".')
    return list(dict.fromkeys([*warnings, *_steps_like_rates(book)]))
