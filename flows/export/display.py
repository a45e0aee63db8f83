"""Words, numbers, dates and money as a book's `[display]` asks for them. The site's cells.js does the same."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

from ..store.release import Release
from .catalogue import translations

NO_BREAK = "\N{NO-BREAK SPACE}"
EVERY_DIGIT = Context(prec=400, rounding=ROUND_HALF_UP)


@dataclass(frozen=True)
class Style:
    """How a value is shown. A rate keeps all its decimals, and a percentage has a fixed number."""

    kind: Literal["text", "date", "integer", "number", "money", "percent", "rate"]
    decimals: int | None = None  # None where the size of the figures is not known
    words: Mapping[str, str] = field(default_factory=dict)  # for values that have a better name


class Marks(NamedTuple):
    decimal: str = "."
    group: str = ","
    sizes: tuple[int, int] = (3, 3)  # of the last group of digits, and of those before it


@dataclass(frozen=True, eq=False)
class Display:
    locale: str | None = None
    currency: str | Mapping[str, Any] | None = None
    x: str = "x"
    y: str = "y"

    @classmethod
    def of(cls, release: Release) -> Self:
        return cls(**{key: value for key, value in release.manifest.display.items() if key in cls.__annotations__})

    @cached_property
    def language(self) -> str:
        """Of the words. Without a catalogue they stay English."""
        own = (self.locale or "en").partition("_")[0]
        return own if translations(own) else "en"

    def translated(self, text: str) -> str:
        return translations(self.language).get(text, text)

    def gettext(self, message: str, /, **values: Any) -> str:
        """Any message may name the lives as {x} and {y}."""
        text = self.translated(message).format(**{"x": self.x, "y": self.y, **values})
        return text[:-1] if text.endswith("..") else text  # a coin's name may end a sentence

    @cached_property
    def marks(self) -> Marks:
        if not self.locale:
            return Marks()
        from babel import Locale, numbers

        locale = Locale.parse(self.locale)
        sizes = locale.decimal_formats[None].grouping
        return Marks(numbers.get_decimal_symbol(locale), numbers.get_group_symbol(locale), sizes)

    @cached_property
    def around_money(self) -> tuple[str, str]:
        """What stands before and after an amount."""
        if not isinstance(self.currency, str):
            return "", f"{NO_BREAK}{self.currency['name']}" if self.currency else ""
        from babel import Locale, numbers

        locale = Locale.parse(self.locale or "en")
        pattern, symbol = locale.currency_formats["standard"], numbers.get_currency_symbol(self.currency, locale)
        before, after = (text.replace("¤", symbol) for text in (pattern.prefix[0], pattern.suffix[0]))
        return before + NO_BREAK * before[-1:].isalpha(), after

    @cached_property
    def coins(self) -> list[tuple[str, int]]:
        """Each with its worth in the smallest. Empty for a decimal currency."""
        if not (isinstance(self.currency, Mapping) and (parts := self.currency.get("parts"))):
            return []
        names = [self.currency["name"], *(name for name, _ in parts)]
        return [(name, math.prod(count for _, count in parts[place:])) for place, name in enumerate(names)]

    def number(self, value: float | Decimal, least: int = 0, most: int | None = None) -> str:
        """With `least` to `most` decimals. Halves go up, as in a spreadsheet, where Babel would go to even."""
        rounded = EVERY_DIGIT.quantize(Decimal(str(value)), Decimal(10) ** -(least if most is None else most))
        digits, _, decimals = f"{rounded.copy_abs():f}".partition(".")
        groups, (size, earlier) = list[str](), self.marks.sizes
        while digits:
            digits, groups, size = digits[:-size], [digits[-size:], *groups], earlier
        decimals = decimals.rstrip("0").ljust(least, "0")
        return "-" * (rounded < 0) + self.marks.group.join(groups) + (self.marks.decimal + decimals) * bool(decimals)

    def percent(self, share: float, least: int = 0, most: int = 12) -> str:
        return f"{self.number(Decimal(str(share)) * 100, least, most)} %"

    def _in_coins(self, amount: float) -> str:
        """To a hundredth of the smallest coin."""
        left, counts = math.floor(amount * self.coins[0][1] * 100 + 0.5), []
        for name, worth in self.coins:
            count, left = divmod(left, 100 * worth) if worth > 1 else (left / 100, 0)
            counts += [f"{self.number(count, 0, 2)}{NO_BREAK}{name}"] * bool(count)
        return " ".join(counts)

    def money(self, amount: float, least: int, most: int | None = None) -> str:
        before, after = self.around_money
        if self.coins:
            text = self._in_coins(abs(amount))
            return "-" * (amount < 0) + text if text else f"0{after}"
        text = self.number(amount, least, most)
        return "-" * text.startswith("-") + before + text.removeprefix("-") + after

    def amount(self, amount: float) -> str:
        """As a plan's terms give it, with every decimal."""
        return self.money(amount, 2 * (amount % 1 != 0), 10)

    def day(self, day: date | str) -> str:
        if not self.locale:
            return str(day)[:10]
        from babel.dates import format_date

        return format_date(date.fromisoformat(str(day)[:10]), "long", self.locale)

    def _figure(self, style: Style, value: float) -> str:
        if style.kind == "rate":
            return self.percent(value, 0, 8)
        if style.kind == "integer" and value % 1 == 0:
            return str(int(value)) if abs(value) < 10_000 else self.number(value)
        if style.kind == "money":
            by_size = 0 if abs(value - round(value)) <= 1e-12 * abs(value) else 4 if abs(value) < 1 else 2
            return self.money(value, by_size if style.decimals is None else style.decimals)
        if style.kind == "percent":
            # Nearly none, or nearly all, must not read as none or all.
            places = style.decimals or 0
            is_near = min(abs(value), abs(value - 1)) * 100 < 10.0**-places
            return self.percent(value, places, max(places, 6 * is_near))
        return self.number(value, style.decimals or 0, 6 if style.decimals is None else style.decimals)

    def value(self, style: Style, value: Any) -> str:
        if value is None:
            return "–"
        if str(value) in style.words:
            return style.words[str(value)]
        if style.kind == "date":
            return self.day(value)
        return self._figure(style, value) if type(value) in (int, float) else str(value)

    def as_json(self) -> dict[str, Any]:
        """What the browser needs to show values alike."""
        return {
            "locale": self.locale and self.locale.replace("_", "-"),
            "marks": self.marks._asdict(),
            "aroundMoney": self.around_money,
            "coins": self.coins,
        }


ENGLISH = Display()
