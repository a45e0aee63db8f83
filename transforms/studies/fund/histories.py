"""From the dates of a list to ages at entry and times since entry."""

from datetime import date

import numpy as np
import numpy.typing as npt
import polars as pl

from tarifwerk.config.limits import MAX_AGE
from tarifwerk.config.studies.funds import MemberList

from ...ages import MONTHS_ADDED
from ...arrays import Floats
from ...mortality.table import Mortality
from ..list_report import ListReport

# A death on the day of entry still falls within the first period.
AN_INSTANT = 1e-6


def years_between(first: pl.Expr, last: pl.Expr) -> pl.Expr:
    """Each calendar month is a twelfth, so that monthly and quarterly dates fall on their periods' edges."""

    def after(months: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
        """The day of the month on which so many months are full, and that month's length."""
        length = last.dt.month_start().dt.offset_by(months).dt.days_in_month().cast(pl.Int32)
        return pl.min_horizontal(first.dt.day().cast(pl.Int32), length), length

    months = (last.dt.year() - first.dt.year()) * 12 + last.dt.month().cast(pl.Int32) - first.dt.month()
    (due_before, length_before), (due, length), (due_after, _) = (after(pl.lit(f"{n}mo")) for n in (-1, 0, 1))
    days = last.dt.day().cast(pl.Int32) - due
    month_length = pl.when(days < 0).then(length_before - due_before + due).otherwise(length - due + due_after)
    whole = months - (days < 0).cast(pl.Int32)
    broken = days / month_length + (days < 0).cast(pl.Int32)
    return whole // 12 + (whole % 12 + broken) / 12


def death_rates(mortality: Mortality) -> Floats:
    """By entry age and year since entry. The last year, and all beyond the table, have a rate of 1."""
    rates = np.ones((mortality.ages[-1] + 1, mortality.last_age - mortality.ages[0] + 2))
    paths, ages, qx = (mortality.rates[name].to_numpy() for name in ("path", "age", "qx"))
    for age in mortality.ages:
        ahead = qx[ages >= age if mortality.has_one_path else paths == age]
        rates[age, : len(ahead)] = ahead
    return rates


def rate_in(rates: Floats, ages: npt.NDArray[np.integer], years: npt.NDArray[np.integer] | int) -> Floats:
    return np.asarray(rates[ages, np.clip(years, 0, rates.shape[1] - 1)])


def _with_entry_age(members: pl.DataFrame, life: str, section: MemberList, report: ListReport) -> pl.DataFrame:
    """Also the year in which the life was `born`."""
    entry, day = pl.col("entry"), pl.lit(section.date, pl.Date)
    birth, given, now = pl.col(f"birth_{life}"), pl.col(f"age_{life}"), pl.col(f"age_{life}_now")
    report.refuse(members, birth > entry, f"birth_{life} lies after the entry. Correct one of them.")
    exact = pl.col("exact_age")
    members = members.with_columns(exact_age=years_between(birth, entry))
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
    return members.with_columns(age, born.alias(f"born_{life}")).drop("exact_age", f"age_{life}_now")


def _refuse_impossible_dates(members: pl.DataFrame, end: date | None, report: ListReport) -> None:
    entry = pl.col("entry")
    for name in ("death_x", "death_y", "exit"):
        report.refuse(members, pl.col(name) < entry, f"{name} lies before the entry. Correct one of them.")
    if end:
        fault = f"the entry lies after the date {end}. Remove the row, or take a later date."
        report.refuse(members, entry > end, fault)
    members = report.usable(members)
    report.refuse(members, pl.col("age_x").is_null(), "x has no date of birth and no age, and every row needs one.")
    report.refuse(
        members,
        pl.col("age_y").is_null() & pl.col("death_y").is_not_null(),
        "y has died, but has no date of birth and no age. Give one.",
    )


def histories(members: pl.DataFrame, section: MemberList, report: ListReport) -> pl.DataFrame:
    """Entry ages, and in years since entry: the `window` to the section's date, the time `elapsed` to that
    date or an earlier exit, and the deaths within that time. Faulty rows are left in the report.

    A life that has not died has an infinite death, and a second life that is lacking one at 0.
    """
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
        time = pl.when((day <= end).fill_null(True)).then(since_entry(day).clip(lower_bound=AN_INSTANT))
        return pl.when(pl.col(f"age_{life}").is_null()).then(0.0).otherwise(time.fill_null(np.inf))

    timed = members.with_columns(
        window=since_entry(pl.lit(section.date, pl.Date)).fill_null(np.inf),
        elapsed=since_entry(end).fill_null(np.inf) if members["exit"].count() else None,
        has_left=left.is_not_null(),
        death_x=death("x"),
        death_y=death("y"),
    ).drop("birth_x", "birth_y", "entry", "exit")
    deaths = [pl.col(f"death_{life}").replace(np.inf, 0.0) for life in "xy"]
    timed = timed.with_columns(elapsed=pl.max_horizontal(pl.coalesce("elapsed", "window"), *deaths))
    for life, died in zip("xy", deaths, strict=True):
        report.refuse(
            timed, pl.col(f"age_{life}") + died > MAX_AGE, f"{life} dies aged over {MAX_AGE}. Correct the dates."
        )
    return report.usable(timed)


def refuse_living_beyond(members: pl.DataFrame, life: str, mortality: Mortality, report: ListReport) -> None:
    """The table would value such a life at nothing. More likely its death was never entered."""
    lives_on = pl.col(f"death_{life}").is_infinite()
    report.refuse(
        members,
        lives_on & pl.col("elapsed").is_infinite(),
        f"{life} has no date of death. Add the day on which observation ended to the section, as in date = 2025-12-31.",
    )
    lifetimes = np.argmax(death_rates(mortality) == 1, axis=1) + 1
    report.refuse(
        members,
        lives_on
        & pl.col("elapsed").is_finite()
        & (pl.col("elapsed") >= pl.Series(lifetimes[members[f"age_{life}"].to_numpy()])),
        f"{life} would be alive beyond the end of the table {mortality.name}. "
        "Enter the death, or take a table that runs further.",
    )
