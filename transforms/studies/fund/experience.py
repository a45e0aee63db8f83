"""What happened to a list of lives or couples, against what the table and the tariff expect."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import starmap

import numpy as np
import polars as pl

from tarifwerk.config.dictionary import Table, declared
from tarifwerk.config.limits import MAX_AGE
from tarifwerk.config.metadata import TableMetadata
from tarifwerk.config.studies.funds import Experience

from ...arrays import Floats
from ...jobs import Built, Job, Partition
from ...mortality.table import Mortality
from ...tariffs.products import Product
from ..entry import mortality_named
from ..list_report import ListReport
from .actual_cash_flows import ActualCashFlows
from .histories import death_rates, histories, rate_in
from .policies import Policies, bases_of, fitting_groups, policies_of
from .prospective_reserve import ProspectiveReserve

Group = tuple[pl.DataFrame, Mapping[str, Mortality]]  # histories, and their tables for x and y


def _present_values(policies: Policies) -> tuple[pl.DataFrame, pl.DataFrame]:
    """For each policy and account, valued at entry: all payments, and those that are only expected so far."""
    prospective, basis = ProspectiveReserve(policies), policies.basis
    duration = prospective.duration
    benefits, contributions = (value * (1 + basis.interest) ** -duration for value in prospective.values())
    expected = {"benefits": benefits, "instalment": contributions, "single_premium": np.zeros(len(duration))}
    values = {
        "benefits": benefits.copy(),
        "instalment": contributions + policies["entry_payment"] - prospective.entry_payments,
        "single_premium": policies["premium"],
    }
    for leg in basis.legs:
        paid = ActualCashFlows(policies, leg, *prospective.deaths, float(duration.max()))
        values["instalment" if leg.paying else "benefits"] += paid.before(duration)
    if not basis.plan.contributions:
        del values["instalment"]
    return pl.DataFrame(values), pl.DataFrame(expected)


def _accounts(groups: Sequence[Policies]) -> pl.DataFrame:
    values, expected = (
        {column.name: column.to_numpy() for column in pl.concat(frames)}
        for frames in zip(*map(_present_values, groups), strict=True)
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
        for name, weights in zip(sums, (exposed, dies <= year + 1, exposed * rate_in(rates, age, year)), strict=True):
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


def _build(groups: Sequence[Group], policies: Sequence[Policies], band: int, tables: list[Table]) -> Built:
    totals, bands, members = [], [], pl.concat(rows for rows, _ in groups)
    for life in groups[0][1]:
        with_rates = [(rows, life, death_rates(lives[life])) for rows, lives in groups]
        by_age = pl.concat(starmap(_deaths_by_age, with_rates))
        by_age = by_age.group_by("age").agg(pl.all().cum_sum().last()).sort("age")
        years = pl.DataFrame(list(starmap(_years, with_rates))).sum().row(0, named=True)
        by_band = by_age.group_by(from_age=pl.col("age") // band * band).agg(pl.exclude("age").cum_sum().last())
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
    if policies:
        frames["experience"] = _accounts(policies)
    return Built({table.name: frames[table.kind] for table in tables})


def experience_job(
    name: str,
    section: Experience,
    listed: pl.DataFrame,
    list_hash: str,
    product: Product | None,
    tables: Mapping[str, Mortality],
    report: ListReport,
) -> Job:
    basis = bases_of({product.name: product}, section)[product.name] if product else None
    named = {life: mortality_named(table, tables) for life, table in zip("xy", section.mortality or (), strict=False)}
    lives, policies = basis.tables if basis else named, list[Policies]()
    members = histories(listed, section, report)
    groups: list[Group]
    if basis:
        report.refuse(members, pl.col("plan") != section.plan, f"its plan is not {section.plan}. List each plan apart.")
        payment = "instalment" if basis.plan.contributions else "single_premium"
        policies = policies_of(basis, report.usable(members).with_columns(payment=pl.lit(payment)), report)
        groups = [(members.join(p.rows, "file_row", "semi", maintain_order="left"), p.basis.tables) for p in policies]
    else:
        ages = {f"age_{life}": table.ages for life, table in lives.items()}
        groups = list(fitting_groups(members, lives, ages, "the mortality", report))

    metadata: TableMetadata = {"date": str(section.date) if section.date else None, "age_rule": section.age_rule}
    related = {"bands": f"experience_deaths_{name}"}
    partitions = [
        Partition(declared("experience_lives", name, metadata=metadata, related=related), len(lives)),
        Partition(
            declared("experience_deaths", name, metadata=metadata),
            len(lives) * MAX_AGE // section.age_band,
            exact=False,
        ),
    ]
    if basis:
        table = declared(
            "experience", name, metadata=metadata | {"plan": basis.product.name, "interest": basis.interest}
        )
        partitions.insert(0, Partition(table, 3 if basis.plan.contributions else 2))
    fingerprints = [life.fingerprint for _, own in groups for life in own.values()]
    cache_key = [section.model_dump(mode="json"), basis and basis.cache_key, fingerprints]
    build = partial(_build, groups, policies, section.age_band, [partition.table for partition in partitions])
    return Job(tuple(partitions), build, ["experience", *cache_key, list_hash])
