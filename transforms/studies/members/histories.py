"""From the dates of a list to ages at entry and times since entry."""

from datetime import date

import numpy as np
import polars as pl

from tarifwerk.config.limits import MAX_AGE
from tarifwerk.config.studies.funds import MemberList, Valuation

from ...ages import MONTHS_ADDED
from ...arrays import Floats
from ...mortality.table import Mortality
from ...valuation.lives import ALIVE
from ..list_report import ListReport

# A death on the day of entry still falls within the first period.
AN_INSTANT = 1e-6
# From January of the year 0. The calendar repeats every 400 years.
MONTH_LENGTHS = pl.date_range(date(2000, 1, 1), date(2399, 12, 1), "1mo", eager=True).dt.days_in_month().cast(pl.Int32)
IS_ALIVE = {life: pl.col(f"death_{life}").is_infinite() for life in "xy"}


def who_is_alive(x: pl.Expr, y: pl.Expr) -> pl.Expr:
    kinds = pl.Enum(list(ALIVE))
    return pl.coalesce(
        pl.when(x == has_x, y == has_y).then(pl.lit(who, kinds)) for who, (has_x, has_y) in ALIVE.items()
    )


def one_by_one(members: pl.DataFrame) -> pl.DataFrame:
    """A row for each member that a row stands for."""
    return members[np.repeat(np.arange(members.height), members["count"])].with_columns(count=1)


def years_between(first: pl.Expr, last: pl.Expr) -> pl.Expr:
    """Each calendar month is a twelfth, so that monthly and quarterly dates fall on their periods' edges."""

    month, day = 12 * last.dt.year() + last.dt.month().cast(pl.Int32) - 1, first.dt.day().cast(pl.Int32)

    def after(months: int) -> tuple[pl.Expr, pl.Expr]:
        """The day of the month on which so many months are full, and that month's length."""
        length = pl.lit(MONTH_LENGTHS).gather((month + months) % len(MONTH_LENGTHS))
        return pl.min_horizontal(day, length), length

    months = month - (12 * first.dt.year() + first.dt.month() - 1)
    (due_before, length_before), (due, length), (due_after, _) = map(after, (-1, 0, 1))
    days = last.dt.day().cast(pl.Int32) - due
    month_length = pl.when(days < 0).then(length_before - due_before + due).otherwise(length - due + due_after)
    whole = months - (days < 0).cast(pl.Int32)
    broken = days / month_length + (days < 0).cast(pl.Int32)
    return whole // 12 + (whole % 12 + broken) / 12


def death_rates(mortality: Mortality) -> Floats:
    """By entry age and year since entry. The last year, and all beyond the table, have a rate of 1."""
    first, ages = mortality.ages[0], np.arange(mortality.ages[-1] + 1)[:, None]
    attained = ages + np.arange(mortality.last_age + 2)
    # A wife who married in later has lived through the ages before her table's first.
    return np.where(attained < first, 0.0, mortality.at(ages, attained)[1])


def _entry_in_words(members: pl.DataFrame) -> str:
    return "valuation date" if members["in_census"].any() else "entry"


def _with_entry_age(members: pl.DataFrame, life: str, section: MemberList, report: ListReport) -> pl.DataFrame:
    """Also the year in which the life was `born`, and its `full_months` if the age comes from a date of birth."""
    entry, day = pl.col("entry"), pl.lit(section.date, pl.Date)
    birth, given, now = pl.col(f"birth_{life}"), pl.col(f"age_{life}"), pl.col(f"age_{life}_now")
    report.refuse(
        members, birth > entry, f"birth_{life} lies after the {_entry_in_words(members)}. Correct one of them."
    )
    exact = pl.col("exact_age")
    members = members.lazy().with_columns(exact_age=years_between(birth, entry)).collect()
    ages, counted = {f"age_{life}": exact}, (exact + MONTHS_ADDED[section.age_rule] / 12 + 1e-9).floor()
    if members[f"age_{life}_now"].count():
        ages[f"age_{life}_now"] = years_between(birth, day)
        counted = pl.coalesce(counted, now - (years_between(entry, day) + 1e-9).floor())
        report.refuse(
            members,
            now.is_not_null() & given.is_null() & birth.is_null() & (day.is_null() | (pl.col(f"death_{life}") <= day)),
            f"age_{life}_now needs a `date` in the section on which {life} is alive. Give one, or the date of birth.",
        )
    for name, by_dates in ages.items():
        report.refuse(
            report.usable(members),
            (pl.col(name) - by_dates).abs() > 1,
            f"{name} is over a year from what the dates make it. Correct it, or write "
            f"{report.ignore_line([report.headings.get(name, name)])} if the column holds another age.",
        )
    age = pl.coalesce(given, counted.cast(pl.Int32))
    born = pl.coalesce(birth.dt.year(), pl.when(given.is_null()).then(day.dt.year() - now), entry.dt.year() - age)
    months = pl.when(given.is_null() | pl.col("in_census")).then((12 * exact + 1e-9).floor().cast(pl.Int32))
    return members.with_columns(age, born.alias(f"born_{life}"), months.alias(f"full_months_{life}")).drop(
        "exact_age", f"age_{life}_now"
    )


def _refuse_impossible_dates(members: pl.DataFrame, end: date | None, report: ListReport) -> None:
    entry, has_entry, lacks_x = pl.col("entry"), ~pl.col("in_census"), pl.col("age_x").is_null()
    for name in ("death_x", "death_y", "exit"):
        is_early = has_entry & (pl.col(name) < entry) & ~(lacks_x & (name == "death_x"))
        report.refuse(members, is_early, f"{name} lies before the entry. Correct one of them.")
    if end:
        fault = f"the entry lies after the date {end}. Remove the row, or take a later date."
        report.refuse(members, entry > end, fault)
    members, has_deaths = report.usable(members), "death_x" in report.headings
    has_died = (pl.col("death_x") <= (end or date.max)).fill_null(not has_deaths)
    is_widow = lacks_x & pl.col("age_y").is_not_null() & has_died & isinstance(report.layout, Valuation)
    report.refuse(
        members,
        lacks_x & ~is_widow,
        "x has no date of birth and no age. Give one, or in a widow's row for a valuation the date of his death.",
    )
    if not has_deaths and "death_x" not in report.layout.columns:
        confirm = f". Confirm that with {report.columns_line('death_x', '')}."
        report.warn(members.filter(is_widow), "x has no date of birth, so y is valued as his widow in ", confirm)
    if report.axes and members.select(is_widow.any()).item():
        report.notes.append("In a widow's row that gives y alone, a sex or other axis is still that of the dead x.")
    report.refuse(
        members,
        has_entry & pl.col("age_y").is_null() & pl.col("death_y").is_not_null(),
        "y has died, but has no date of birth and no age. Give one.",
    )


def histories(members: pl.DataFrame, section: MemberList, report: ListReport) -> pl.DataFrame:
    """Entry ages, and in years since entry: the `window` to the section's date, the time `elapsed` to that
    date or an earlier exit, and the deaths within that time. Faulty rows are left in the report.

    A life that has not died has an infinite death, and one that is missing a death at 0. A census enters on the date.
    """
    members = members.with_columns(pl.col("entry").fill_null(pl.lit(section.date, pl.Date)))
    for life in "xy":
        members = _with_entry_age(members, life, section, report)
    _refuse_impossible_dates(members, section.date, report)

    left = pl.col("exit")
    gone = [(pl.col(f"death_{life}") <= left).fill_null(False) | pl.col(f"age_{life}").is_null() for life in "xy"]
    members = members.with_columns(
        exit=pl.when(~pl.all_horizontal(gone), left <= (section.date or date.max)).then(left)
    )
    report.refuse(
        members,
        (pl.col("death_x") == left) | (pl.col("death_y") == left),
        "the exit falls on the day of a death, so the survivor would count for nothing. Leave the exit blank.",
    )

    end = pl.coalesce(left, pl.lit(section.date, pl.Date))

    def since_entry(day: pl.Expr) -> pl.Expr:
        return years_between(pl.col("entry"), day)

    def death(life: str) -> pl.Expr:
        day = pl.col(f"death_{life}")
        earliest = pl.when("in_census").then(-np.inf).otherwise(AN_INSTANT)
        time = pl.when((day <= end).fill_null(True)).then(since_entry(day).clip(lower_bound=earliest))
        return (
            pl.when(pl.col(f"age_{life}").is_null())
            .then(0.0)
            .otherwise(time.fill_null(np.inf) if members[f"death_{life}"].count() else np.inf)
        )

    timed = members.with_columns(
        window=since_entry(pl.lit(section.date, pl.Date)).fill_null(np.inf),
        elapsed=since_entry(end).fill_null(np.inf) if members["exit"].count() else None,
        has_left=left.is_not_null(),
        death_x=death("x"),
        death_y=death("y"),
    ).drop("birth_x", "birth_y", "entry", "exit")
    deaths = [pl.col(f"death_{life}").replace(np.inf, None) for life in "xy"]
    timed = timed.with_columns(elapsed=pl.max_horizontal(pl.coalesce("elapsed", "window"), *deaths))
    for life, died in zip("xy", deaths, strict=True):
        report.refuse(
            timed, pl.col(f"age_{life}") + died > MAX_AGE, f"{life} dies aged over {MAX_AGE}. Correct the dates."
        )
    return report.usable(timed)
