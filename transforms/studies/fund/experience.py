"""What happened to a list of lives or couples, against what the table and the tariff expect."""

from collections.abc import Sequence
from functools import partial
from itertools import starmap

import numpy as np
import polars as pl

from tarifwerk.config.dictionary import Table, declared
from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import MAX_AGE
from tarifwerk.config.metadata import TableMetadata
from tarifwerk.config.studies.funds import MAX_MEMBERS, Experience

from ...arrays import Floats, sum_in_order
from ...jobs import Built, Job, Partition
from ...tariffs.plans import Tariff
from ...tariffs.products import refuse_extreme_factors
from ...valuation.basis import Basis
from ...valuation.curves import Curve, Discounts
from ...valuation.lives import Lives
from ..entry import mortality_named
from ..list_report import ListReport
from ..members.fitting import fitting_groups
from ..members.histories import death_rates, histories, one_by_one
from ..members.policies import Policies, policies_of
from ..members.variants import refuse_idle_choices, study_curves
from .couples import couples
from .values import Values, money

Group = tuple[pl.DataFrame, Lives]  # histories, and their tables


def _present_values(policies: Policies, interest: float) -> tuple[pl.DataFrame, pl.DataFrame]:
    """For each policy and account, valued at entry: all payments, and those that are not yet made."""
    discounts, (part, years) = Discounts.of((), [interest]), np.modf(policies.rows["year"].to_numpy())
    values = partial(Values, policies, discounts, 1)
    future, so_far, earned = values().add_future(money), values().add_history(since_entry=True), values().add_history()
    factors, total, expected = discounts.factors(np.zeros(1, int), years.astype(int), part)[0], {}, {}
    for account, name in {"benefits": "benefits", "instalment": "contributions"}.items():
        if name == "benefits" or policies.product.plan.contributions:
            total[account] = so_far.of_rows[name] + factors * future.of_rows[name]
            expected[account] = factors * (future.of_rows[name] + earned.of_rows[name])
    return pl.DataFrame(total).with_columns(policies.rows["single_premium"]), pl.DataFrame(expected).with_columns(
        single_premium=0.0
    )


def _accounts(groups: Sequence[Policies], interest: float) -> pl.DataFrame:
    values, expected = (
        {column.name: column.to_numpy() for column in pl.concat(frames)}
        for frames in zip(*(_present_values(policies, interest) for policies in groups), strict=True)
    )
    rows, outgo, count = [], values["benefits"].sum(), len(values["benefits"])
    for account, value in values.items():
        ratio = value.sum() / outgo if outgo else np.nan
        # The ratio's error by the delta method.
        scatter = np.square(value - ratio * values["benefits"]).sum() * count / (count - 1) if count > 1 else np.nan
        error = np.sqrt(scatter) / outgo if outgo else np.nan
        rows.append((account, value.sum(), expected[account].sum(), 100 * ratio, 100 * error))
    columns = ["account", "present_value", "still_expected", "per_100", "standard_error"]
    return pl.DataFrame(rows, columns, orient="row").fill_nan(None)


def _deaths_by_age(members: pl.DataFrame, life: str, rates: Floats) -> pl.DataFrame:
    """Whoever starts a year of age is exposed for as much of it as was observed, whether they die in it or not."""
    ages, death, observed = members.select(f"age_{life}", f"death_{life}", "elapsed").get_columns()
    age, dies, ends = ages.to_numpy(), death.to_numpy(), observed.to_numpy()
    sums = {name: np.zeros(MAX_AGE + 1) for name in ("exposed", "actual_deaths", "expected_deaths")}
    for year in range(MAX_AGE + 1):
        at_risk = np.minimum(dies, ends) > year
        age, dies, ends = age[at_risk], dies[at_risk], ends[at_risk]
        exposed = np.minimum(ends - year, 1)
        for name, weights in zip(
            sums, (exposed, dies <= year + 1, exposed * rates[age, min(year, rates.shape[1] - 1)]), strict=True
        ):
            sums[name] += np.bincount(age + year, weights, MAX_AGE + 1)
    return pl.DataFrame(sums).with_row_index("age").filter(pl.col("exposed") > 0)


def _years(members: pl.DataFrame, life: str, rates: Floats) -> dict[str, float]:
    """Expected are the table's years up to the end of observation, less those after an exit."""
    age, death = members[f"age_{life}"].to_numpy(), members[f"death_{life}"].to_numpy()
    survivors = np.cumprod(np.insert(1 - rates, 0, 1.0, axis=1), axis=1)[:, :-1]
    lived = survivors * (1 - rates / 2)
    lived_before = np.cumsum(lived, axis=1) - lived

    def up_to(time: Floats) -> tuple[Floats, Floats]:
        """The probability of living so long, and the years expected until then."""
        time = np.minimum(time, rates.shape[1] - 1)
        year = time.astype(np.int64)
        part, alive, q = time - year, survivors[age, year], rates[age, year]
        return alive * (1 - part * q), lived_before[age, year] + alive * part * (1 - part * q / 2)

    elapsed = members["elapsed"].to_numpy()
    (_, expected), (survival_probability, until_exit) = up_to(members["window"].to_numpy()), up_to(elapsed)
    unobserved = np.divide(expected - until_exit, survival_probability, np.zeros(len(age)), where=np.isinf(death))
    return {"years_lived": np.minimum(death, elapsed).sum(), "years_expected": (expected - unobserved).sum()}


def _ratio(actual: str, expected: str) -> pl.Expr:
    return pl.when(pl.col(expected) > 0).then(pl.col(actual) / pl.col(expected))


def _build(
    groups: Sequence[Group], policies: Sequence[Policies], interest: float, band: int, tables: list[Table]
) -> Built:
    totals, bands, members = [], [], pl.concat(rows.select("death_x", "death_y") for rows, _ in groups)
    for life in groups[0][1].named:
        with_rates = [(rows, life, death_rates(lives.named[life])) for rows, lives in groups]
        by_age = pl.concat(starmap(_deaths_by_age, with_rates))
        by_age = by_age.group_by("age").agg(sum_in_order(pl.all())).sort("age")
        years = pl.DataFrame(list(starmap(_years, with_rates))).sum().row(0, named=True)
        by_band = by_age.group_by(from_age=pl.col("age") // band * band).agg(sum_in_order(pl.exclude("age")))
        bands.append(by_band.sort("from_age").with_columns(life=pl.lit(life)))
        deaths = members[f"death_{life}"].is_finite().sum()
        counts = {
            "life": life,
            "lives": members.height,
            "still_living": members.height - deaths,
            "actual_deaths": deaths,
        }
        totals.append(counts | {"expected_deaths": by_age["expected_deaths"].sum()} | years)
    death_ratio = _ratio("actual_deaths", "expected_deaths").alias("death_ratio")
    frames = {
        "experience_lives": pl.DataFrame(totals).with_columns(
            death_ratio, years_ratio=_ratio("years_lived", "years_expected")
        ),
        "experience_deaths": pl.concat(bands).with_columns(death_ratio),
    }
    if len(totals) == 2:
        frames["experience_couples"] = couples(groups, frames["experience_lives"]["years_expected"].to_numpy())
    if policies:
        frames["experience"] = _accounts(policies, interest)
    return Built({table.name: frames[table.kind] for table in tables})


def _smallest_band(groups: Sequence[Group], band: int) -> int:
    """The fewest lives that are seen in any band of age."""
    counts = []
    for life in groups[0][1].named:
        age, seen = pl.col(f"age_{life}"), pl.min_horizontal(f"death_{life}", "elapsed").ceil().cast(pl.Int32)
        spans = pl.concat(
            rows.filter(seen > 0).select(first=age // band, stop=(age + seen - 1) // band + 1) for rows, _ in groups
        )
        counts += list(np.cumsum(np.subtract(*(np.bincount(bands, minlength=MAX_AGE + 2) for bands in spans))))
    return int(min(filter(None, counts), default=0))


def _policies(members: pl.DataFrame, tariff: Tariff, section: Experience, report: ListReport) -> list[Policies]:
    plan = tariff.products[0].plan
    if plan.moves or plan.spouse or plan.x.months or (plan.y and plan.y.months):
        raise BadInput(
            f"the plan {tariff.name} has moves, an unnamed spouse or ages in months, and a list tells of deaths at "
            "whole ages alone. Give `mortality` in place of `plan`, or a plan without them."
        )
    if tariff.grid_axes.curves and section.interest is None:
        raise BadInput("each row is valued at its own entry, which needs a flat rate. Add one, as in interest = 0.04.")
    refuse_idle_choices(section, [tariff], report)
    report.refuse(members, pl.col("plan") != section.plan, f"its plan is not {section.plan}. List each plan apart.")
    members = report.usable(members).with_columns(
        payment=pl.lit("instalment" if plan.contributions else "single_premium")
    )
    return list(policies_of(members, tariff, section, report))


def experience_job(
    name: str,
    section: Experience,
    listed: pl.DataFrame,
    list_hash: str,
    tariff: Tariff | None,
    basis: Basis,
    report: ListReport,
) -> Job:
    named = [mortality_named(table, basis.lives) for table in section.mortality or ()]
    if listed["count"].sum() > MAX_MEMBERS:
        raise BadInput(f"the counts add up to over the limit of {MAX_MEMBERS:,} lives. Split the list among sections.")
    members, policies, interest = one_by_one(histories(listed, section, report)), list[Policies](), 0.0
    if tariff:
        policies = _policies(members, tariff, section, report)
        groups = [(own.rows, own.product.lives) for own in policies]
    else:
        x, y = named[0], named[1] if len(named) > 1 else None
        lives = Lives(x, x.ages, y, y.ages if y else None)
        groups = list(fitting_groups(members.with_columns(months_x=0, months_y=0), lives, "the mortality", report))
    report.raise_faults()
    if not groups:
        raise BadInput(f"{report.file}: every count is 0. Give the number of members that each row stands for.")
    lives = groups[0][1]
    if tariff:
        interest = study_curves(section, [own.product for own in policies], {})[0].rates[0]
        refuse_extreme_factors(policies[0].product, Curve.flat(interest))

    date, least = str(section.date) if section.date else None, section.min_members
    metadata = TableMetadata(date=date, age_rule=section.age_rule, min_members=least)
    table, is_small = partial(declared, section=name, metadata=metadata), members.height < least
    bands = table("experience_deaths", personal=is_small or 0 < _smallest_band(groups, section.age_band) < least)
    of_lives = table("experience_lives", related={"bands": bands.name}, personal=is_small)
    partitions = [
        Partition(of_lives, len(lives.named)),
        Partition(bands, len(lives.named) * MAX_AGE // section.age_band, exact=False),
    ]
    if lives.y:
        partitions.append(
            Partition(table("experience_couples", related={"lives": of_lives.name}, personal=is_small), 3)
        )
    if tariff:
        accounts = table(
            "experience", metadata=metadata | {"plan": tariff.name, "interest": interest}, personal=is_small
        )
        partitions.insert(0, Partition(accounts, 3 if policies[0].product.plan.contributions else 2))
    fingerprints = [table.fingerprint for _, own in groups for table in own.tables]
    cache_key = [section.model_dump(mode="json"), [own.cache_key for own in policies], fingerprints]
    build = partial(_build, groups, policies, interest, section.age_band, [partition.table for partition in partitions])
    return Job(tuple(partitions), build, ["experience", *cache_key, list_hash])
