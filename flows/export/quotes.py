"""One price, with its working."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from datetime import date
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from tarifwerk.config.dictionary import Table
from tarifwerk.config.errors import BadInput, suggestion
from tarifwerk.config.metadata import MortalityRecord, TableMetadata, metadata_at
from tarifwerk.config.rates import percent
from tarifwerk.transforms.ages import AGE_RULES
from tarifwerk.transforms.tariffs.scaling import TariffRow, paid_column

from ..store.release import Release
from .display import ENGLISH
from .plan_words import PlanWords
from .published_cells import Cell, Row, published_cell, published_reserves
from .quote_keys import QuoteRequest, key_of, with_dates_read
from .wording import choices

if TYPE_CHECKING:
    from pydantic import TypeAdapter

# The columns of the reserves that a quote gives. The first that a plan has is its `reserve`.
IN_FORCE = (
    *("gross_reserve", "contribution_reserve", "single_premium_reserve", "zillmer_reserve", "guarantee_run_off"),
    *("spread_reserve", "surrender_value", "paid_up_amount"),
)


class CellSource(Protocol):
    """Computes what a release lacks."""

    def cell(self, key: Row) -> Cell: ...

    def reserves(self, key: Row, scale: float) -> Sequence[Row]: ...


@dataclass(frozen=True)
class QuotedTariff:
    book: str
    version: str | None  # None without a release
    table: Table
    offered: Mapping[str, list[Any]]  # the values of each key column
    release: Release | None
    source: Callable[[], CellSource] | None

    def computing(self, what: str) -> CellSource:
        if not self.source:
            raise BadInput(f"{self.table.name} has no {what}, and only `tarifwerk quote` computes that.")
        return self.source()


@dataclass(frozen=True)
class QuotedLeg:
    benefit: str  # in words
    amount: float | None  # None where it returns contributions
    value: float


@dataclass(frozen=True)
class MemberPays:
    column: str  # of the tariff
    amount: float
    times_a_year: int | None  # None for a single premium
    at_entry: float  # beside the instalments
    terms: str  # in words: their dates, growth or factors

    def rounds_to_zero(self, prices: Mapping[str, float]) -> bool:
        return not self.amount and prices[self.column.removeprefix("charged_")] > 1e-9 * prices["single_premium"]


class QuoteBasis(NamedTuple):
    """What a certificate tells beside the quote."""

    request: QuoteRequest
    metadata: TableMetadata  # of the cell, with its legs
    mortality: Mapping[str, MortalityRecord]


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
    pays: MemberPays
    prices: Mapping[str, float]  # by column of the tariff
    in_force: Row  # with a `year`: the policy's place, its `reserve`, and the columns of the reserves
    legs: list[QuotedLeg]
    costs: Mapping[str, float]
    costs_in_words: Mapping[str, str]
    contribution_annuity: float | None
    instalments_a_year: int | None
    contributions: str | None  # in words
    warnings: list[str]
    basis: QuoteBasis

    def as_json(self) -> dict[str, Any]:
        """Flat, like a row of the tariff."""
        flat: dict[str, Any] = {}
        for name, value in asdict(self).items():
            if name in ("key", "prices", "in_force"):
                flat |= {column: cell for column, cell in value.items() if column not in self.__dataclass_fields__}
            elif name != "basis" and (value or name not in ("axes", "computed", "age_rule", "on")):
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


def published_tariff(release: Release, plan: str, source: Callable[[], CellSource] | None = None) -> QuotedTariff:
    if plan not in release.plans:
        raise BadInput(f'{release.book} {release.version} has no plan "{plan}". {suggestion(plan, release.plans)}')
    table = release.tables[f"tariff_{plan}"]
    offered = {name: release.axis(table.name, name) for name in table.key}
    return QuotedTariff(release.book, release.version, table, offered, release, source)


def quote(tariff: QuotedTariff, request: QuoteRequest) -> Quote:
    if request.age_rule not in AGE_RULES:
        raise BadInput(f'there is no age rule "{request.age_rule}". {suggestion(request.age_rule, AGE_RULES)}')
    request = with_dates_read(request)
    key = key_of(tariff.table, tariff.offered, request)
    is_offered = all(value in tariff.offered.get(name, ()) for name, value in key.items())
    release, plan = tariff.release if is_offered else None, tariff.table.metadata["plan"]
    found = published_cell(release, plan, key) if release else tariff.computing("such cell").cell(key)
    row, mortality = found.row, found.mortality
    metadata = metadata_at(found.tariff, key) | {"legs": metadata_at(found.working, key)["legs"]}
    cell, words = TariffRow(row, metadata), PlanWords(ENGLISH, metadata)
    amount = next((amount for amount in metadata["amounts"] if amount and not isinstance(amount, str)), None)
    scale = _scale(cell, amount, request)
    prices = cell.prices(scale)
    returned = {"single_premium": prices["single_premium"], "contributions": None}
    amounts = [returned[given] if isinstance(given, str) else given * scale for given in metadata["amounts"]]
    pays, in_force, is_computed = _member_pays(cell, prices, request), dict[str, Any](), not is_offered
    if request.year is not None and request.single_premium and cell.paying:
        raise BadInput(
            "--year gives the reserves of a member who pays contributions. Give --benefit or --contribution."
        )
    if request.year is not None:
        # The bounds of a deduction and fixed costs keep a reserve from scaling.
        reserves: Sequence[Row] = published_reserves(release, plan, key) if release and scale == 1 else []
        if reserves and metadata["costs"] and "gross_reserve" not in reserves[0]:
            reserves = []  # published without the gross one
        is_computed |= bool(release and not reserves)
        in_force = _in_force(reserves or tariff.computing("such reserves").reserves(key, scale), request)
    elif request.alive or request.state:
        raise BadInput("--alive and --state describe a policy in force. Add --year.")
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
        computed=is_computed,
        age_rule=AGE_RULES[request.age_rule] if is_by_birth else None,
        on=str(request.on or date.today()) if is_by_birth else None,
        benefit=amount and amount * scale,
        scale=scale,
        pays=pays,
        prices=prices,
        in_force=in_force,
        legs=[
            QuotedLeg(benefit, paid, cell.value(f"benefit_{number}", scale))
            for number, (benefit, paid) in enumerate(zip(metadata["benefits"], amounts, strict=True), 1)
        ],
        costs={n.removeprefix("cost_"): cell.value(n, scale) for n in row if n.startswith("cost_") and n not in key},
        costs_in_words=words.costs(),
        contribution_annuity=cell.row.get("contribution_annuity"),
        instalments_a_year=cell.instalments_a_year if cell.paying else None,
        contributions=words.contributions() if cell.paying else None,
        warnings=[
            *_other_generations(mortality, metadata, request),
            *_high_interest(key, request, is_offered),
            *_doubtful_price(pays, prices, metadata),
        ],
        basis=QuoteBasis(request, metadata, mortality),
    )


def _member_pays(cell: TariffRow, prices: Mapping[str, float], request: QuoteRequest) -> MemberPays:
    if not cell.paying or request.single_premium:
        once = paid_column(prices, "single_premium")
        return MemberPays(once, prices[once], None, 0.0, "")
    instalment, at_entry = paid_column(prices, "instalment"), prices[paid_column(prices, "entry_payment")]
    course = PlanWords(ENGLISH, cell.metadata).course()
    return MemberPays(instalment, prices[instalment], cell.collected_a_year, at_entry, course)


def _doubtful_price(pays: MemberPays, prices: Mapping[str, float], metadata: TableMetadata) -> Iterator[str]:
    if pays.rounds_to_zero(prices):
        yield "rounding charges 0. Ask for a larger benefit."
    if not pays.times_a_year and metadata.get("follows_instalments"):
        yield (
            "costs or returns follow the instalments, so this single premium is only their present value. "
            "Price a payment at once as a plan without `contributions`."
        )


def _in_force(rows: Sequence[Row], request: QuoteRequest) -> dict[str, Any]:
    """`rows` are the reserves of one policy. Unless it is said otherwise, lives and state are as at entry."""
    found: dict[str, Any] = {}
    for name in ("alive", "state", "year"):
        asked, known = getattr(request, name), list(dict.fromkeys(row[name] for row in rows if name in row))
        if asked is not None and asked not in known:
            own = f"Its reserves have {choices(sorted(known))}." if known else "The plan has no moves."
            so = "".join(f", --{key} {value}" for key, value in found.items() if getattr(request, key))
            raise BadInput(f"--{name} {asked!s:.64}{so}: this policy cannot be in force there. {own}")
        if known:
            found[name] = known[0] if asked is None else asked
            rows = [row for row in rows if row[name] == found[name]]
    values = {name: rows[0][name] for name in IN_FORCE if name in rows[0]}
    return found | {"reserve": next(iter(values.values()))} | values


def _other_generations(
    mortality: Mapping[str, MortalityRecord], metadata: TableMetadata, request: QuoteRequest
) -> Iterator[str]:
    """An improved table holds for one year of entry or of birth, whatever dates are asked for."""
    entry = request.on or (date.today() if request.born_x or request.born_y else None)
    lives = ("x", metadata["mortality_x"], request.born_x), ("y", metadata["mortality_y"], request.born_y)
    for life, name, born in lives:
        for key, day in (("valuation_year", entry), ("birth_year", born)):
            if name and isinstance(day, date) and (year := mortality[name].get(key, day.year)) != day.year:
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
