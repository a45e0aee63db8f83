"""A person's age, in whole years and the months beyond them."""

import re
from calendar import monthrange
from datetime import date

from tarifwerk.config.errors import BadInput

AGE_RULES = {
    "nearest": "age at the nearest birthday",
    "last": "age at the last birthday",
    "next": "age at the next birthday",
    "months": "age in completed months",
    "exact": "exact age",
}
# Added to the full months of life before the years are counted.
MONTHS_ADDED = {"last": 0, "nearest": 6, "next": 12}


def _completed(born: date, months: int) -> int:
    """The day's ordinal. In a month too short for the day of birth, the month is complete on its last day."""
    year, month = divmod(12 * born.year + born.month - 1 + months, 12)
    # The calendar repeats every 400 years, so the year after 9999 needs no date of its own.
    cycles, year = divmod(year - 1, 400)
    return cycles * 146_097 + date(year + 1, month + 1, min(born.day, monthrange(year + 1, month + 1)[1])).toordinal()


def age_on(born: date, day: date, rule: str) -> tuple[int, float]:
    """The nearest birthday is the next one from six full months after the last.

    An exact age counts the days since the last completed month as a share of the month that is running.
    """
    months = (day.year - born.year) * 12 + day.month - born.month
    months -= _completed(born, months) > day.toordinal()
    if rule in MONTHS_ADDED:
        return (months + MONTHS_ADDED[rule]) // 12, 0
    first, last = (_completed(born, months + more) for more in (0, 1))
    days = day.toordinal() - first if rule == "exact" else 0
    return months // 12, months % 12 + (days / (last - first) if days else 0)


def parse_age(given: object) -> tuple[int, float]:
    """From 63, 23.75 or 63y4m."""
    text = str(given).strip().lower()
    if found := re.fullmatch(r"\+?([0-9]{1,3}) ?(?:y ?(?:(0?[0-9]|1[01]) ?m)?)?", text):
        return int(found[1]), int(found[2] or 0)
    if not re.fullmatch(r"[0-9]{1,3}[.,][0-9]{1,20}", text):
        raise BadInput(f"{text!r:.40} is not an age. Write it like 63, 63y4m or 23.75.")
    years, months = divmod(round(float(text.replace(",", ".")) * 12, 9), 12)
    return int(years), int(months) if months.is_integer() else round(months, 9)
