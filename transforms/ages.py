"""A person's age in whole years on a date."""

from calendar import monthrange
from datetime import date

AGE_RULES = {
    "nearest": "age at the nearest birthday",
    "last": "age at the last birthday",
    "next": "age at the next birthday",
}
# Added to the full months of life before the years are counted.
MONTHS_ADDED = {"last": 0, "nearest": 6, "next": 12}


def age_on(born: date, day: date, rule: str) -> int:
    """The nearest birthday is the next one from six full months after the last.

    In a month too short for the day of birth, the month is complete on its last day.
    """
    day_of_birth = min(born.day, monthrange(day.year, day.month)[1])
    months = (day.year - born.year) * 12 + day.month - born.month - (day.day < day_of_birth)
    return (months + MONTHS_ADDED[rule]) // 12
