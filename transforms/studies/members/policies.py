"""The members of one plan as model points, and the rows that a plan cannot value."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from tarifwerk.config.lives import ACTIVE
from tarifwerk.config.plans import Plan
from tarifwerk.config.studies.funds import MemberList, Valuation

from ...tariffs.plans import Tariff
from ...tariffs.products import Product
from ...valuation.lives import Lives
from ...valuation.times import Alike
from ..list_report import ListReport, places_of
from .amounts import AMOUNTS, with_sizes
from .generations import by_generation
from .histories import IS_ALIVE, who_is_alive
from .prices import with_prices
from .variants import variants_of


@dataclass(frozen=True, eq=False)
class Policies:
    """`rows` are histories with the `size` of the benefits and the prices that each member pays.

    `product` has their one mode and their own generation's tables.
    """

    product: Product
    rows: pl.DataFrame

    @cached_property
    def model_points(self) -> pl.DataFrame:
        """One for each row."""
        dates, joins = pl.selectors.starts_with("$"), (pl.col("year") == 0) & ~pl.col("in_census")
        return self.rows.select("alive", "state", *self.product.lives.axes, dates, "year", joins=joins)

    @cached_property
    def alike(self) -> Alike:
        """Rows that agree in all but their amounts. In this order neighbours share their dates, and few ages."""
        bands = {"day": pl.col("year") % 1, "who": pl.col("alive"), "band": pl.col("age_x") // 5}
        columns = self.model_points.select(
            *(band.alias(name) for name, band in bands.items()), "^age_y$", pl.exclude("age_y")
        )
        return Alike.of(
            *(
                column.to_physical().cast(pl.Float64 if column.dtype.is_float() else pl.Int64).to_numpy()
                for column in columns
            )
        )

    @property
    def cache_key(self) -> list[object]:
        axes = self.product.grid_axes
        return [self.product.name, self.product.cache_key, axes.by_column, [(c.kind, c.rates) for c in axes.curves]]


def _refuse_missing_y(members: pl.DataFrame, of: str, report: ListReport) -> None:
    """To a valuation a blank cell says that there is no second life. A missing column says nothing."""
    has_column = members["age_y"].count() or {"birth_y", "age_y", "age_y_now"} & {
        *report.headings,
        *report.layout.columns,
    }
    if not (has_column and isinstance(report.layout, Valuation)):
        naming = f"name the column, as in {report.columns_line('birth_y', 'its heading')}"
        cure = "put a member who has no spouse on a plan for one life" if has_column else naming
        report.refuse(members, pl.col("age_y").is_null(), f"{of} has two lives. Give birth_y or age_y, or {cure}.")


def _refuse_ages(members: pl.DataFrame, lives: Lives, of: str, report: ListReport) -> None:
    cure, entered = "Correct the row, or widen the ages.", members.filter(~pl.col("in_census"))
    report.refuse_ages_outside(entered, {"age_x": lives.ages_x}, of, cure)
    if lives.ages_y and not isinstance(report.layout, Valuation):
        later = "y counts from the member's entry, also after a later marriage."
        report.refuse_ages_outside(entered, {"age_y": lives.ages_y}, of, f"{cure} {later}")
    elif (
        lives.ages_y
        and (later_wives := entered.drop_nulls("age_x").filter(~pl.col("age_y").is_in(lives.ages_y))).height
    ):
        report.warnings.append(
            f"at entry y was outside the ages {lives.ages_y[0]} to {lives.ages_y[-1]} of {of}: "
            f"{places_of(later_wives)}. She is taken to have married in later. Widen the ages to confirm that."
        )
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


def _refuse_unknown_dates(members: pl.DataFrame, plan: Plan, name: str, report: ListReport) -> None:
    for life, others in (("x", ("y", "y_after_x")), ("y", ("x", "x_after_y"))):
        legs = [leg for _, leg in plan.legs if (leg.on or "x") in (*others, "last_survivor")]
        dates = [date for leg in legs for key in ("start", "until", "at") if (date := getattr(leg, key, None))]
        if any(date.key == f"age_{life}" for date in dates):
            fault = f"{name} has a date that depends on {life}'s age. Give it, or put the row on another plan."
            report.refuse(members, pl.col(f"age_{life}").is_null(), fault)


def _check_spouses(members: pl.DataFrame, plan: Plan, name: str, report: ListReport) -> None:
    cure = "Give a spouse who draws a pension a row of her own, on a plan for one life."
    widowed = members.filter(~IS_ALIVE["x"])
    if not any(leg.guarantee_years for leg in plan.benefits):
        report.refuse(widowed, pl.col("amount_now") > 0, f"x has died, and {name} has no named spouse. {cure}")
    if widowed.height:
        report.warnings.append(f"x has died, so {name} values no spouse in {places_of(widowed)}. {cure}")
    if (named := members.filter(pl.col("age_y").is_not_null())).height:
        report.warnings.append(f"{name} has an unnamed spouse, so y is passed over in {places_of(named)}.")


def _with_states(members: pl.DataFrame, lives: Lives, name: str, report: ListReport) -> pl.DataFrame:
    states = {state.lower(): state for state in lives.all_states}
    state = (
        members["state"]
        .fill_null(ACTIVE)
        .str.to_lowercase()
        .replace_strict(states, default=None, return_dtype=pl.Enum(lives.all_states))
    )
    report.refuse(
        members,
        state.is_null(),
        f"{name} has the states {', '.join(lives.all_states)}, and the row has another. Translate it, as in "
        f'values = {{ state = {{ its_word = "{ACTIVE}" }} }}.',
    )
    return members.with_columns(state)


def _with_months(members: pl.DataFrame, lives: Lives) -> tuple[pl.DataFrame, Lives]:
    """Ages are in completed months in a census, and for a life that enters at every month."""
    counted = [life for life in lives.named if life in lives.months or members["in_census"][0]]
    for life in "xy":
        months = pl.col(f"full_months_{life}") if life in counted else pl.lit(None, pl.Int32)
        members = members.with_columns(
            pl.coalesce(months // 12, f"age_{life}").alias(f"age_{life}"),
            (months % 12).fill_null(0).alias(f"months_{life}"),
        )
    return members, replace(lives, months={life: list(range(12)) for life in counted})


def policies_of(members: pl.DataFrame, tariff: Tariff, section: MemberList, report: ListReport) -> Iterator[Policies]:
    """Of one plan and way of paying: by variant, frequency and generation."""
    name = f"the plan {tariff.name}"
    for product, rows in variants_of(members, tariff, section, report):
        rows, lives = _with_months(_with_states(rows, product.lives, name, report), product.lives)
        if lives.y:
            _refuse_unknown_dates(rows, product.plan, name, report)
        if lives.spouse:
            _check_spouses(rows, product.plan, name, report)
        rows = with_sizes(
            report.usable(rows if lives.y else rows.with_columns(death_y=0.0)), product.plan, name, report
        )
        for group, own in fitting_groups(rows, lives, name, report):
            own_product = replace(product, lives=own)
            group = with_prices(group, own_product, name, report)
            # Nothing is due after this, and counting on would only overflow the discount factors.
            settled = pl.max_horizontal("death_x", "death_y").ceil() + product.longest_term + 1
            group = group.with_columns(year=pl.min_horizontal("elapsed", settled), alive=who_is_alive(**IS_ALIVE))
            yield Policies(own_product, group.drop(AMOUNTS, "instalment", "gross_instalment", "^(full_months|born)_.$"))
