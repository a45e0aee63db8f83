"""Rates and amounts as people write them, in a book or on the command line."""

import re
from decimal import Decimal
from typing import Any

from .errors import BadInput


def from_percent(text: str) -> float:
    """The double nearest the decimal, so that "3,5 %" equals 0.035. Raises ArithmeticError if it is not a number."""
    return float(Decimal(text.strip().removesuffix("%").strip().replace(",", ".").replace("−", "-")) / 100)


def percent(rate: float) -> str:
    return f"{(Decimal(repr(rate)) * 100).normalize():f} %"


def is_percentage(given: Any) -> bool:
    return isinstance(given, str) and given.strip().endswith(("%", "‰"))


def parse_rate(given: Any) -> float:
    hint = 'Write a fraction such as 0.04, or "4%".'
    if is_percentage(given):
        try:
            rate = from_percent(re.sub(r"\s*‰", "e-1", given))
        except ArithmeticError:
            raise ValueError(f"{given!r} is not a rate. {hint}") from None
    elif isinstance(given, bool) or not isinstance(given, int | float):
        raise ValueError(f"{given!r} is not a rate. {hint}")
    elif 1 <= given < 1e6:
        factor = f' If it is a yearly factor, write "{(given - 1) * 100:.6g}%".' if 1 < given < 1.2 else ""
        raise ValueError(f'{given:g} would mean {given * 100:g} %. Write {given / 100:g} or "{given:g}%".{factor}')
    else:
        rate = given
    if not -1 < rate <= 1:
        raise ValueError(f"{given!r} is out of range: a rate lies above -100 % and at most at 100 %. {hint}")
    return rate + 0.0  # -0.0 becomes 0.0


def refuse_thousands_point(text: str) -> None:
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}", text):
        whole = text.replace(".", "")
        raise BadInput(f"{text} may be {float(text):g} or {whole}. Write {whole}, or {text}0 if it has decimals.")
