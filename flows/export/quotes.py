"""One price from a release, with its working."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

import duckdb

from tarifwerk.config.errors import BadInput, suggestion
from tarifwerk.config.metadata import TableMetadata
from tarifwerk.config.rates import parse_rate
from tarifwerk.transforms.ages import AGE_RULES, age_on
from tarifwerk.transforms.tariffs.scaling import TariffRow

from ..store.catalog import offline_connection, parquet_scan
from ..store.release import Release
from .wording import choices, contributions_in_words


@dataclass(frozen=True)
class QuoteRequest:
    age_x: int | None = None
    age_y: int | None = None
    born_x: date | None = None
    born_y: date | None = None
    on: date | None = None  # the day of entry, for birth dates; default: today
    age_rule: str = "nearest"
    interest: str | float | None = None  # such as 0.04, "0.04" or "4%"
    frequency: int | None = None
    timing: str | None = None
    # At most one of these three:
    benefit: float | None = None
    contribution: float | None = None  # for a whole year
    single_premium: float | None = None


@dataclass(frozen=True)
class QuotedLeg:
    benefit: str  # in words
    amount: float
    value: float


@dataclass(frozen=True, kw_only=True)
class Quote:
    book: str
    version: str
    plan: str
    mortality_x: str
    mortality_y: str | None
    fractional: str
    key: Mapping[str, Any]  # the tariff's key columns
    age_rule: str | None  # these two only where an age was counted from a date of birth
    on: str | None
    benefit: float | None  # the amount of the plan's first benefit; the others keep their proportion
    scale: float
    prices: Mapping[str, float]  # by column of the tariff
    legs: list[QuotedLeg]
    costs: Mapping[str, float]
    contribution_annuity: float | None
    instalments_a_year: int | None
    contributions: str | None  # in words
    warnings: list[str]

    def as_json(self) -> dict[str, Any]:
        """Flat, like a row of the tariff."""
        flat: dict[str, Any] = {}
        for name, value in asdict(self).items():
            if name in ("key", "prices"):
                flat |= value
            elif value or name not in ("age_rule", "on"):
                flat[name] = value
        return flat


def quote(release: Release, plan: str, request: QuoteRequest) -> Quote:
    if plan not in release.plans:
        raise BadInput(f'{release.book} {release.version} has no plan "{plan}". {suggestion(plan, release.plans)}')
    if request.age_rule not in AGE_RULES:
        raise BadInput(f'there is no age rule "{request.age_rule}". {suggestion(request.age_rule, AGE_RULES)}')
    tariff, working = release.tables[f"tariff_{plan}"], release.tables[f"working_{plan}"]
    metadata = tariff.metadata
    key = _key(release, tariff.name, request)
    cell = TariffRow(_row(release, tariff.name, key) | _row(release, working.name, key), metadata)
    amount = next((amount for amount in metadata["amounts"] if amount and not isinstance(amount, str)), None)
    scale = _scale(cell, amount, request)
    prices = cell.prices(scale)
    amounts = [prices["single_premium"] if isinstance(given, str) else given * scale for given in metadata["amounts"]]
    is_by_birth = request.born_x or request.born_y
    return Quote(
        book=release.book,
        version=release.version,
        plan=plan,
        mortality_x=metadata["mortality_x"],
        mortality_y=metadata["mortality_y"],
        fractional=metadata["fractional"],
        key=key,
        age_rule=AGE_RULES[request.age_rule] if is_by_birth else None,
        on=str(request.on or date.today()) if is_by_birth else None,
        benefit=amount and amount * scale,
        scale=scale,
        prices=prices,
        legs=[
            QuotedLeg(words, paid, cell.row[f"benefit_{number}"] * scale)
            for number, (words, paid) in enumerate(zip(metadata["benefits"], amounts, strict=True), 1)
        ],
        costs={n.removeprefix("cost_"): cell.row[n] * scale for n in working.column_names if n.startswith("cost_")},
        contribution_annuity=cell.row.get("contribution_annuity"),
        instalments_a_year=cell.instalments_a_year if cell.paying else None,
        contributions=contributions_in_words(cell.paying) if cell.paying else None,
        warnings=list(_other_generations(release, metadata, request)),
    )


def _other_generations(release: Release, metadata: TableMetadata, request: QuoteRequest) -> Iterator[str]:
    """An improved table holds for one year of entry or of birth, whatever dates are asked for."""
    entry = request.on or (date.today() if request.born_x or request.born_y else None)
    lives = ("x", metadata["mortality_x"], request.born_x), ("y", metadata["mortality_y"], request.born_y)
    for life, name, born in lives:
        for key, day in (("valuation_year", entry), ("birth_year", born)):
            if name and day and (year := release.manifest.mortality[name].get(key, day.year)) != day.year:
                yield (
                    f"{life} is priced with {key} = {year}, not {day.year}. "
                    f"To price that generation, change it in [mortality.{name}] and publish."
                )


def _scale(cell: TariffRow, amount: float | None, request: QuoteRequest) -> float:
    given = [sum_ for sum_ in (request.benefit, request.contribution, request.single_premium) if sum_ is not None]
    if len(given) > 1:
        raise BadInput("give one of --benefit, --contribution and --single-premium; the others follow from it.")
    if given and not (math.isfinite(given[0]) and 0 < given[0] <= 1e15):
        raise BadInput(f"{given[0]:g} is not an amount. Give a number above 0 and up to 1e15.")
    if request.benefit and not amount:
        raise BadInput("the plan's benefits all start at 0, so --benefit has nothing to scale.")
    if request.contribution:
        return cell.scale_for_contribution(request.contribution)
    if request.single_premium:
        return cell.scale_for_single_premium(request.single_premium)
    return request.benefit / amount if request.benefit and amount else 1.0


def _age(life: str, age: int | None, born: date | None, request: QuoteRequest) -> int | None:
    if born is None:
        return age
    day = request.on or date.today()
    if age is not None:
        raise BadInput(f"give --age-{life} or --born-{life}, not both.")
    if born > day:
        raise BadInput(f"--born-{life} {born} lies after the day of entry, {day}.")
    return age_on(born, day, request.age_rule)


def _interest(given: str | float | None) -> float | None:
    with suppress(ValueError):
        given = float(str(given).replace(",", "."))
    try:
        return None if given is None else parse_rate(given)
    except ValueError as error:
        raise BadInput(f"--interest: {error}") from None


def _key(release: Release, table: str, request: QuoteRequest) -> dict[str, Any]:
    asked = {
        "interest": _interest(request.interest),
        "frequency": request.frequency,
        "timing": request.timing,
        "age_x": _age("x", request.age_x, request.born_x, request),
        "age_y": _age("y", request.age_y, request.born_y, request),
    }
    if asked["age_y"] is not None and "age_y" not in release.tables[table].key:
        raise BadInput(f"{table} has one life. Leave out --age-y and --born-y.")
    key, faults = {}, []
    for name in release.tables[table].key:
        known = release.axis(table, name)
        offered = f"{known[0]} to {known[-1]}" if name.startswith("age") else choices(known)
        if asked[name] is None and len(known) > 1:
            faults.append(f"give --{name.replace('_', '-')}: {table} has {offered}.")
        elif asked[name] is not None and asked[name] not in known:
            faults.append(f"{name} {asked[name]} is outside {table}, which has {offered}.")
        else:
            key[name] = known[known.index(asked[name]) if len(known) > 1 else 0]
    if faults:
        raise BadInput("\n  ".join(faults))
    return key


def _row(release: Release, table: str, key: dict[str, Any]) -> dict[str, Any]:
    """Opens only the file that holds the cell."""
    partition = next(
        partition for partition in release.partitions[table] if all(key[name] in partition.axes[name] for name in key)
    )
    scan = parquet_scan([release.intact(partition.files["parquet"])])

    def where(names: list[str]) -> str:
        return " and ".join(f"{name} = ${name}" for name in names)

    with offline_connection() as connection:
        try:
            row = connection.execute(f"select * from {scan} where {where(list(key))}", key).fetchone()
        except duckdb.Error as error:
            raise BadInput(f"{release.path}: {table} cannot be read. Run `tarifwerk verify`.\n{error}") from None
        if row:
            return dict(zip(release.tables[table].column_names, row, strict=True))
        mode = {name: value for name, value in key.items() if name != "age_x"}
        query = f"select min(age_x), max(age_x) from {parquet_scan(release.parquet(table))} where {where(list(mode))}"
        first, last = connection.execute(query, mode).fetchall()[0]
    priced = "" if first is None else f" It prices age_x {first} to {last} there."
    raise BadInput(f"{table} leaves out this cell: {', or '.join(partition.left_out)}.{priced}")
