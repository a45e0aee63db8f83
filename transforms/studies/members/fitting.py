"""Refuses the rows whose lives a plan or its tables cannot value."""

from collections.abc import Iterator

import polars as pl

from tarifwerk.config.plans import Plan
from tarifwerk.config.studies.funds import Valuation
from tarifwerk.config.studies.records import SECOND_LIFE

from ...valuation.lives import Lives
from ..list_report import ListReport
from .generations import by_generation
from .histories import IS_ALIVE


def _refuse_missing_y(members: pl.DataFrame, of: str, report: ListReport) -> None:
    """To a valuation a blank cell says that there is no second life. A missing column says nothing."""
    named = {*report.headings, *report.layout.columns}
    has_column = members["age_y"].count() or named.intersection(SECOND_LIFE)
    if not (has_column and isinstance(report.layout, Valuation)):
        naming = f"name the column, as in {report.columns_line('birth_y', 'its heading')}"
        cure = "put a member who has no spouse on a plan for one life" if has_column else naming
        cure = f"birth_y or age_y, or {cure}" if report.file else "age_y"  # new entrants are in no file
        report.refuse(members, pl.col("age_y").is_null(), f"{of} has two lives. Give {cure}.")


def _refuse_ages(members: pl.DataFrame, lives: Lives, of: str, report: ListReport) -> None:
    cure, entered = "Correct the row, or widen the ages.", members.filter(~pl.col("in_census"))
    is_valuation, heading = isinstance(report.layout, Valuation), report.headings.get("entry")
    census = f" To value all from the date, write {report.ignore_line([heading])}." if is_valuation and heading else ""
    report.refuse_ages_outside(entered, {"age_x": lives.ages_x}, of, cure + census)
    if lives.ages_y and is_valuation:
        report.warn(
            entered.drop_nulls("age_x").filter(~pl.col("age_y").is_in(lives.ages_y)),
            f"at entry y was outside the ages {lives.ages_y[0]} to {lives.ages_y[-1]} of {of}: ",
            ". She is taken to have married in later. Widen the ages to confirm that.",
        )
    elif lives.ages_y:
        later = "y counts from the member's entry, also after a later marriage."
        report.refuse_ages_outside(entered, {"age_y": lives.ages_y}, of, f"{cure} {later}")
    needs = [(table, "x", 0) for table in lives.states.values()] + [(table, "y", 0) for table in [lives.y] if table]
    needs += [(spouse.table, "x", spouse.age_difference) for spouse in [lives.spouse] if spouse]
    for table, life, difference in needs:
        age = pl.col(f"age_{life}") + difference
        # A table with one path serves a wife from the age that she has now.
        first = age + pl.col("elapsed") * table.has_one_path
        report.refuse(
            report.usable(members),
            (IS_ALIVE[life] | ~pl.col("in_census"))
            & ((first < table.ages[0]) | age.is_between(table.ages[-1] + 1, table.last_age)),
            f"the table {table.name} can be entered at ages {table.ages[0]} to {table.ages[-1]}, and {life}'s age "
            "calls for another. Correct the row, or take another table.",
        )


def fitting_groups(
    members: pl.DataFrame, lives: Lives, of: str, report: ListReport
) -> Iterator[tuple[pl.DataFrame, Lives]]:
    """By generation, the rows whose lives are those of a plan or its tables. `of` names it."""
    if lives.y:
        _refuse_missing_y(members, of, report)
    else:
        report.refuse(members, pl.col("age_x").is_null(), f"{of} has one life, x. Give her date of birth as x's.")
        members = members.with_columns(age_y=pl.lit(None, pl.Int32))
    _refuse_ages(members, lives, of, report)
    # Any age that the table has will do for a life that is missing, and the last makes least work.
    members = report.usable(members).with_columns(
        *(pl.col(f"age_{life}").is_not_null().alias(f"has_{life}") for life in "xy"),
        *(pl.col(f"age_{life}").fill_null(table.ages[-1]) for life, table in lives.named.items()),
    )
    for group, own in by_generation(members, lives, report):
        for life, table in own.named.items():
            report.refuse(
                group,
                IS_ALIVE[life] & pl.col("elapsed").is_infinite(),
                f"{life} has no date of death. Add the day on which observation ended to the section, as in "
                "date = 2025-12-31.",
            )
            # The table would value such a life at nothing. More likely its death was never entered.
            lived = pl.col("elapsed") + pl.col(f"months_{life}") / 12
            report.refuse(
                group,
                IS_ALIVE[life] & lived.is_finite() & (lived >= own.years_left(life)),
                f"{life} would be alive beyond the end of the table {table.name}. "
                "Enter the death, or take a table that runs further.",
            )
        if (usable := report.usable(group)).height:
            yield usable, own


def refuse_unknown_dates(members: pl.DataFrame, plan: Plan, name: str, report: ListReport) -> None:
    for life, others in (("x", ("y", "y_after_x")), ("y", ("x", "x_after_y"))):
        legs = [leg for _, leg in plan.legs if (leg.on or "x") in (*others, "last_survivor")]
        dates = [date for leg in legs for key in ("start", "until", "at") if (date := getattr(leg, key, None))]
        if any(date.key == f"age_{life}" for date in dates):
            fault = f"{name} has a date that depends on {life}'s age. Give it, or put the row on another plan."
            report.refuse(members, pl.col(f"age_{life}").is_null(), fault)


def check_spouses(members: pl.DataFrame, plan: Plan, name: str, report: ListReport) -> None:
    cure = "Give a spouse who draws a pension a row of her own, on a plan for one life."
    widowed = members.filter(~IS_ALIVE["x"])
    if not plan.longest_guarantee:
        report.refuse(widowed, pl.col("amount_now") > 0, f"x has died, and {name} has no named spouse. {cure}")
    report.warn(widowed, f"x has died, so {name} values no spouse in ", f". {cure}")
    report.warn(members.drop_nulls("age_y"), f"{name} has an unnamed spouse, so y is passed over in ")
