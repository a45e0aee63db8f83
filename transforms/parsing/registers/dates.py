"""Dates as people type them. What could be two different days is refused."""

import re
from contextlib import suppress
from datetime import date

import polars as pl

from tarifwerk.config.errors import BadInput
from tarifwerk.config.studies.records import DateOrder

from ..tables.ages import plain

# English, German, French, Dutch, Spanish and Italian, without accents. Three letters or more may stand for each.
MONTHS = (
    "january januar janner janvier januari enero gennaio",
    "february februar fevrier februari febrero febbraio",
    "march marz maerz mrz mars maart mrt marzo",
    "april avril abril aprile",
    "may mai mei mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout augustus agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
TIME = re.compile(r"(?:t|,? )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$")
WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son)[a-z]*\.?,? ")
FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de|del|the|den)\b")
NO_DATE = "is not a date. Write year, month and day, such as 1950-02-28."


def _month(word: str) -> int:
    fitting = [n for n, names in enumerate(MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    if len(word) < 3 or len(fitting) != 1:
        raise BadInput(NO_DATE)
    return fitting[0]


def _readings(words: str, order: DateOrder | None) -> list[tuple[str, str | int, str]]:
    """Each year, month and day that the text can mean."""
    if re.fullmatch(r"[12]\d{7}", words):
        # 19051012 could also be the 19th of May 1012, but nobody's register reaches that far.
        return [(words[:4], words[4:6], words[6:])]
    if re.fullmatch(r"\d{5}(?:[.,]\d+)?", words):
        raise BadInput("looks like a spreadsheet's count of days. Format the column as dates, and save it again.")
    if re.fullmatch(r"[12]\d{3}", words):
        raise BadInput("gives a year alone. Add a month and day, such as the middle of the year: 1950-07-01.")
    parts = re.findall(r"[0-9]+|[a-z]+", words)
    numbers = [part for part in parts if part.isdecimal()]
    if len(parts) != 3 or len(numbers) < 2 or re.search(r"[^-0-9a-z./, ]", words):
        raise BadInput(NO_DATE)
    if all(len(number) <= 2 for number in numbers):
        raise BadInput("does not tell the century. Write the year with four digits.")
    if len(numbers) == 2:
        day, year = sorted(numbers, key=len)
        return [(year, _month(next(part for part in parts if part.isalpha())), day)]
    first, second, third = numbers
    if len(first) == 4:
        return [(first, second, third)]
    by_order = {"dmy": (third, second, first), "mdy": (third, first, second)}
    # Wherever dates are written with dots, the day comes first.
    order = order or ("dmy" if words.count(".") == 2 else None)
    return [by_order[order]] if order else list(by_order.values())


def usual_dates(text: pl.Expr, order: DateOrder | None) -> pl.Expr:
    """The two forms that long registers have, as `parse_date` reads them. Null for any other."""
    year = r"(?:1[2-9]|2\d)\d\d"
    forms = {rf"^{year}-\d\d-\d\d$": "%Y-%m-%d", rf"^\d\d\.\d\d\.{year}$": "%m.%d.%Y" if order == "mdy" else "%d.%m.%Y"}
    return pl.coalesce(
        pl.when(text.str.contains(p)).then(text.str.to_date(form, strict=False)) for p, form in forms.items()
    )


def parse_date(text: str, order: DateOrder | None = None) -> date:
    """The message of its BadInput reads on from the column's heading, and gives nothing of the date away."""
    words = FILLER.sub(" ", WEEKDAY.sub("", TIME.sub("", plain(text).lstrip("'"))))
    days = set()
    for year, month, day in _readings(words, order):
        with suppress(ValueError, OverflowError):
            if len(year) == 4 and int(year) >= 1200:
                days.add(date(int(year), int(month), int(day)))
    if len(days) > 1:
        raise BadInput('can have the day or the month first. Add date_order = "dmy" or "mdy" to the section.')
    if not days:
        in_order = f' in date_order = "{order}"' if order else ""
        raise BadInput(f"is no day of the calendar{in_order}. Write year, month and day, such as 1950-02-28.")
    return days.pop()
