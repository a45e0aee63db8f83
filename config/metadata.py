"""What a release says about its tables, sources and changes. These are stored as JSON, so their keys stay."""

import json
import re
from collections.abc import Mapping
from typing import Any, Literal, NotRequired, TypedDict, cast

ROW_COUNTS: tuple[Literal["added", "removed", "changed"], ...] = ("added", "removed", "changed")
# The scenario that is the valuation itself, and the group in which small ones are pooled.
BASE_SCENARIO, POOLED_GROUP = "base", "(others)"
# Under these a status is linear between whole years, so moves are yearly.
LINEAR_METHODS = ("linear_status", "woolhouse")
PROJECTIONS = ("valuation_closed", "valuation_recruiting")


class TableMetadata(TypedDict, total=False):
    """How a table was made. A check reads these as $parameters, and each kind of table has some of them."""

    fractional: str
    legs: list[dict[str, Any]]  # for each column of present values, the benefit in the words of a plan
    # A plan's tables
    plan: str
    mortality_x: str
    mortality_y: str | None
    amount: float  # of the largest benefit
    amounts: list[float | str]
    benefits: list[str]  # in words
    contributions: dict[str, Any] | None  # as in the book
    contribution_frequency: int | None
    costs: dict[str, float] | list[dict[str, Any]] | None  # as in the book
    follows_instalments: bool  # then the single premium is their value, and no price
    collected_frequency: int | None  # these three only with `collected`
    fee: float
    surcharge: float
    spread_years: int  # these five only with `surrender`
    surrender_share: float
    deduction_rate: float
    deduction_min: float
    deduction_max: float | None
    pays_on_anniversaries: bool  # where the frequency is 1
    step: float | None  # of the rounding
    exact_step: str | None  # the same as a fraction, such as 1/72
    direction: str | None
    rounded_columns: str  # a pattern
    spouse: dict[str, Any]  # these three as in the book
    states: dict[str, dict[str, Any]]
    moves: list[dict[str, Any]]
    only: str
    # With axes the keys above are those of the first variant. `metadata_at` gives those of any cell.
    axes: list[str]
    variants: list[tuple[dict[str, Any], dict[str, Any]]]  # the values of some axes, and the keys that differ there
    modes: dict[str, list[Any]]  # a variant's rates, curves and frequencies, where an axis gives them
    years: dict[str, list[tuple[Any, int]]]  # for each "$name" in a date: the axis's labels with their years
    # Studies
    mortality: str
    interest: float | None
    date: str | None
    age_rule: str
    min_members: int  # no sum over fewer is given out
    rules: dict[str, Any]  # the book's section
    simulation: dict[str, Any]
    runs: int
    seed: int
    stake: float
    annuity_share: float
    benefit: float
    # Derived tables
    sql: str
    sources: list[str]


def each_variant(metadata: TableMetadata) -> list[tuple[dict[str, Any], TableMetadata]]:
    """The values of some axes, and what holds there. A date still names the axis that gives it."""
    return [(key, metadata | cast(TableMetadata, changes)) for key, changes in metadata.get("variants", [({}, {})])]


def own_frequency(metadata: TableMetadata, column: str) -> int | None:
    """How often a year a tariff's column of instalments is paid. None where that is the key's frequency."""
    is_collected = column.startswith(("charged_", "collected_"))
    return (metadata.get("collected_frequency") if is_collected else None) or metadata["contribution_frequency"]


def has_entry_payment(metadata: TableMetadata) -> bool:
    """A fixed contribution leaves the rest of the price to be paid at entry."""
    return bool({"entry", "annual"} & {*(metadata["contributions"] or ())})


def metadata_at(metadata: TableMetadata, key: Mapping[str, Any]) -> TableMetadata:
    """What holds for the cells with these values of the axes."""
    own = {name: value for name, value in metadata.items() if name not in ("variants", "years")}
    own |= next((changes for at, changes in metadata.get("variants", ()) if at.items() <= key.items()), {})
    text = json.dumps(own)
    for reference, years in metadata.get("years", {}).items():
        value = dict(years)[key[reference[1:].partition(".")[0]]]
        name = re.escape(json.dumps(reference)[1:-1])
        text = re.sub(rf'"{name}"|(?<= ){name}(?=[ ,"])', str(value), text)  # in a date, or in words
    return cast(TableMetadata, json.loads(text))


class SourceRecord(TypedDict):
    source: str
    sha256: str | None  # None where there is no file
    read_as: str


class DownloadRecord(TypedDict):
    fetched: str  # when these bytes came
    etag: str | None  # these two let the server say that the file is unchanged
    last_modified: str | None


class MortalityRecord(TypedDict, total=False):
    """How a mortality table was read, adjusted and closed."""

    source: str
    sha256: str | None
    read_as: str
    improvement: SourceRecord
    birth_year: int
    valuation_year: int
    adjustments: list[str]
    closing: str
    first_age: int
    last_age: int


class ListRecord(TypedDict):
    """How a register or a charged tariff was read."""

    section: NotRequired[str]
    file: str
    sheets: list[str]
    unread_sheets: list[str]
    columns: list[dict[str, str]]
    unread_columns: list[dict[str, str]]
    rows_read: int
    rows_valued: int
    rows_left_out: dict[str, int]  # by reason
    notes: NotRequired[list[str]]  # conventions that this list calls for


class CellChange(TypedDict):
    key: dict[str, Any]
    column: str
    old: Any
    new: Any
    relative: float | None


class TableChanges(TypedDict):
    table: str
    added: int
    removed: int
    changed: int
    columns_added: list[str]
    columns_removed: list[str]
    largest: list[CellChange]
    prices: NotRequired[list[CellChange]]  # of a tariff: what a member pays, at some ages
    old_modes: NotRequired[dict[str, Any]]  # of those old prices, where they differ from the key


class Changes(TypedDict):
    """One release against another."""

    against: str  # a version
    inputs: list[str]  # sentences
    tables: list[TableChanges]
    failed: NotRequired[bool]  # the other release was damaged
