"""One price, with its working."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, fields, replace
from datetime import date
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import duckdb

from tarifwerk.config.dictionary import Table
from tarifwerk.config.errors import BadInput, suggestion
from tarifwerk.config.metadata import MortalityRecord, TableMetadata, metadata_at
from tarifwerk.config.rates import percent
from tarifwerk.sql import identifier
from tarifwerk.transforms.ages import AGE_RULES
from tarifwerk.transforms.tariffs.scaling import TariffRow

from ..store.catalog import offline_connection, parquet_scan
from ..store.release import Release
from .quote_keys import QuoteRequest, key_of
from .wording import contributions_in_words

if TYPE_CHECKING:
    from pydantic import TypeAdapter


class Cell(NamedTuple):
    row: Mapping[str, Any]  # of the tariff and its working
    metadata: TableMetadata
    mortality: Mapping[str, MortalityRecord]


CellSource = Callable[[Mapping[str, Any]], Cell]


@dataclass(frozen=True)
class QuotedTariff:
    book: str
    version: str | None  # None without a release
    table: Table
    offered: Mapping[str, list[Any]]  # the values of each key column
    look_up: CellSource
    compute: CellSource | None  # for a key that is not on offer


@dataclass(frozen=True)
class QuotedLeg:
    benefit: str  # in words
    amount: float
    value: float


@dataclass(frozen=True, kw_only=True)
class Quote:
    book: str
    version: str | None
    plan: str
    mortality_x: str
    mortality_y: str | None
    fractional: str
    key: Mapping[str, Any]  # the tariff's key columns
    axes: Mapping[str, Any]  # those among them that the plan adds
    computed: bool  # True for a key that the tariff lacks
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
                flat |= {column: cell for column, cell in value.items() if column not in self.__dataclass_fields__}
            elif value or name not in ("axes", "computed", "age_rule", "on"):
                flat[name] = value
        return flat


@cache
def _requests() -> "TypeAdapter[QuoteRequest]":
    from pydantic import TypeAdapter

    return TypeAdapter(QuoteRequest)


def request_of(options: Mapping[str, Any], tariff: QuotedTariff) -> QuoteRequest:
    """From values that may be text, or of the wrong kind. An axis is set by its own name, or under `set`."""
    from pydantic import ValidationError

    known, axes = [field.name for field in fields(QuoteRequest)], tariff.table.metadata.get("axes", [])
    for name in (name for name in options if name not in (*known, *axes)):
        raise BadInput(f'a quote takes no "{name[:64]}". {suggestion(name[:64], [*known, *axes])}')
    try:
        request = _requests().validate_python({name: options[name] for name in known if name in options})
        for name in request.set.keys() & options.keys() - set(known):
            raise BadInput(f"duplicate {name}. A quote is for one value of each.")
        return replace(request, set={**request.set, **{name: options[name] for name in options if name not in known}})
    except ValidationError as error:
        raise BadInput(" ".join(f"{fault['loc'][0]}: {fault['msg']}." for fault in error.errors())) from None


def published_tariff(release: Release, plan: str, compute: CellSource | None = None) -> QuotedTariff:
    if plan not in release.plans:
        raise BadInput(f'{release.book} {release.version} has no plan "{plan}". {suggestion(plan, release.plans)}')
    table = release.tables[f"tariff_{plan}"]
    offered = {name: release.axis(table.name, name) for name in table.key}
    look_up = partial(_published_cell, release, plan)
    return QuotedTariff(release.book, release.version, table, offered, look_up, compute)


def quote(tariff: QuotedTariff, request: QuoteRequest) -> Quote:
    if request.age_rule not in AGE_RULES:
        raise BadInput(f'there is no age rule "{request.age_rule}". {suggestion(request.age_rule, AGE_RULES)}')
    key = key_of(tariff.table, tariff.offered, request)
    is_offered = all(value in tariff.offered.get(name, ()) for name, value in key.items())
    if not (source := tariff.look_up if is_offered else tariff.compute):
        raise BadInput(f"{tariff.table.name} has no such cell, and only `tarifwerk quote` computes one.")
    row, of_plan, mortality = source(key)
    metadata = metadata_at(of_plan, key)
    cell = TariffRow(row, metadata)
    amount = next((amount for amount in metadata["amounts"] if amount and not isinstance(amount, str)), None)
    scale = _scale(cell, amount, request)
    prices = cell.prices(scale)
    amounts = [prices["single_premium"] if isinstance(given, str) else given * scale for given in metadata["amounts"]]
    is_by_birth = request.born_x or request.born_y
    return Quote(
        book=tariff.book,
        version=tariff.version,
        plan=metadata["plan"],
        mortality_x=metadata["mortality_x"],
        mortality_y=metadata["mortality_y"],
        fractional=metadata["fractional"],
        key=key,
        axes={name: key[name] for name in tariff.table.metadata.get("axes", ())},
        computed=not is_offered,
        age_rule=AGE_RULES[request.age_rule] if is_by_birth else None,
        on=str(request.on or date.today()) if is_by_birth else None,
        benefit=amount and amount * scale,
        scale=scale,
        prices=prices,
        legs=[
            QuotedLeg(words, paid, cell.row[f"benefit_{number}"] * scale)
            for number, (words, paid) in enumerate(zip(metadata["benefits"], amounts, strict=True), 1)
        ],
        costs={n.removeprefix("cost_"): cell.row[n] * scale for n in row if n.startswith("cost_") and n not in key},
        contribution_annuity=cell.row.get("contribution_annuity"),
        instalments_a_year=cell.instalments_a_year if cell.paying else None,
        contributions=contributions_in_words(cell.paying) if cell.paying else None,
        warnings=[*_other_generations(mortality, metadata, request), *_high_interest(key, request, is_offered)],
    )


def _other_generations(
    mortality: Mapping[str, MortalityRecord], metadata: TableMetadata, request: QuoteRequest
) -> Iterator[str]:
    """An improved table holds for one year of entry or of birth, whatever dates are asked for."""
    entry = request.on or (date.today() if request.born_x or request.born_y else None)
    lives = ("x", metadata["mortality_x"], request.born_x), ("y", metadata["mortality_y"], request.born_y)
    for life, name, born in lives:
        for key, day in (("valuation_year", entry), ("birth_year", born)):
            if name and day and (year := mortality[name].get(key, day.year)) != day.year:
                is_made_of_others = " " in name or mortality[name]["source"].startswith("A blend")
                place = f'the sections behind "{name}"' if is_made_of_others else f"[mortality.{name}]"
                yield (
                    f"{life} is priced with {key} = {year}, not {day.year}. "
                    f"To price that generation, change it in {place} and publish."
                )


def _high_interest(key: Mapping[str, Any], request: QuoteRequest, is_offered: bool) -> Iterator[str]:
    if not is_offered and request.interest and abs(key["interest"]) >= 0.2 and "%" not in str(request.interest):
        yield f"interest {request.interest} is taken as {percent(key['interest'])}."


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


def _published_cell(release: Release, plan: str, key: Mapping[str, Any]) -> Cell:
    tariff, working = f"tariff_{plan}", f"working_{plan}"
    row = _row(release, tariff, key) | _row(release, working, key)
    return Cell(row, release.tables[tariff].metadata, release.manifest.mortality)


def _row(release: Release, table: str, key: Mapping[str, Any]) -> dict[str, Any]:
    """Opens only the file that holds the cell."""
    holding = [one for one in release.partitions[table] if all(key[name] in one.axes[name] for name in key)]
    others = {name: value for name, value in key.items() if name != "age_x"}

    def where(values: Mapping[str, Any]) -> tuple[str, list[Any]]:
        return " and ".join(f"{identifier(name)} = ?" for name in values), [*values.values()]

    with offline_connection() as connection:
        for partition in holding:
            scan, (condition, values) = parquet_scan([release.intact(partition.files["parquet"])]), where(key)
            try:
                row = connection.execute(f"select * from {scan} where {condition}", values).fetchone()
            except duckdb.Error as error:
                raise BadInput(f"{release.path}: {table} cannot be read. Run `tarifwerk verify`.\n{error}") from None
            if row:
                return dict(zip(release.tables[table].column_names, row, strict=True))
        scan, (condition, values) = parquet_scan(release.parquet(table)), where(others)
        query = f"select min(age_x), max(age_x) from {scan} where {condition}"
        first, last = connection.execute(query, values).fetchall()[0]
    reasons = [reason for partition in holding for reason in partition.left_out]
    reasons = reasons or ["the values of its axes give other ages or rates"]
    priced = "" if first is None else f" It prices age_x {first} to {last} there."
    raise BadInput(f"{table} leaves out this cell: {', or '.join(reasons)}.{priced}")
