"""The `[display]` section. It changes pages, workbooks and certificates, and never a table."""

import math
import unicodedata
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from .fields import Section

MOST_COINS = 10**6  # of the smallest, in the unit of account


def _short_line(text: str) -> str:
    if not text.strip() or len(text) > 40 or any(unicodedata.category(char) == "Cc" for char in text):
        raise ValueError(f"{text!r:.50} is not a name. Write one line of up to 40 characters.")
    return text


def _locale(given: str) -> str:
    from babel import Locale, UnknownLocaleError

    try:
        return str(Locale.parse(given.replace("-", "_")))
    except (ValueError, UnknownLocaleError):
        raise ValueError(f'there is no locale {given!r:.40}. Write one such as "de_DE" or "en_GB".') from None


def _parts(given: Any) -> Any:
    is_list = isinstance(given, list) and all(isinstance(part, list) and len(part) == 2 for part in given)
    if not is_list or not all(type(name) is str and type(count) is int and count > 1 for name, count in given):
        raise ValueError('give each smaller coin, and how many make the one before, as in [["gr.", 24], ["pf.", 12]].')
    if math.prod(count for _, count in given) > MOST_COINS:
        raise ValueError(f"the unit has more than {MOST_COINS:,} of the smallest coin. Leave that coin out.")
    return [(_short_line(name), count) for name, count in given]


ShortLine = Annotated[str, AfterValidator(_short_line)]


class Coins(Section):
    name: ShortLine
    parts: Annotated[list[tuple[str, int]], BeforeValidator(_parts)] = Field(default_factory=list)


def _currency(given: Any) -> str | dict[str, Any]:
    from babel.numbers import is_currency

    if not isinstance(given, str):
        return Coins.model_validate(given).model_dump(mode="json")
    if not is_currency(given.upper()):
        raise ValueError(f'{given!r:.40} is no currency code. Write one such as "EUR", or {{ name = "th." }}.')
    return given.upper()


class Display(Section):
    locale: Annotated[str, AfterValidator(_locale)] | None = None
    currency: Annotated[Any, PlainValidator(_currency)] = None
    x: ShortLine | None = None
    y: ShortLine | None = None
