"""A rate as people write it, in a book or on the command line."""

from decimal import Decimal
from typing import Any


def from_percent(text: str) -> float:
    """The double nearest the decimal, so that "3,5 %" equals 0.035. Raises ArithmeticError if it is no number."""
    return float(Decimal(text.strip().removesuffix("%").strip().replace(",", ".").replace("−", "-")) / 100)


def percent(rate: float) -> str:
    return f"{(Decimal(repr(rate)) * 100).normalize():f} %"


def parse_rate(given: Any) -> float:
    hint = 'Write a fraction such as 0.04, or "4%".'
    if isinstance(given, str) and given.strip().endswith("%"):
        try:
            rate = from_percent(given)
        except ArithmeticError:
            raise ValueError(f"{given!r} is not a rate. {hint}") from None
    elif isinstance(given, bool) or not isinstance(given, int | float):
        raise ValueError(f"{given!r} is not a rate. {hint}")
    elif 1 <= given < 1e6:
        raise ValueError(f'{given:g} would mean {given * 100:g} %. Write {given / 100:g} or "{given:g}%".')
    else:
        rate = given
    if not -1 < rate <= 1:
        raise ValueError(f"{given!r} is out of range: a rate lies above -100 % and at most at 100 %. {hint}")
    return rate + 0.0  # -0.0 becomes 0.0
