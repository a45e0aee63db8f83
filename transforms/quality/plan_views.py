"""A plan's terms and some of its rows, laid out for the checks that follow its lives step by step."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from tarifwerk.config.dates import DATE_KEYS
from tarifwerk.config.dictionary import Table
from tarifwerk.config.fields import as_list
from tarifwerk.config.limits import NEVER
from tarifwerk.config.lives import ACTIVE
from tarifwerk.config.metadata import LINEAR_METHODS, TableMetadata, metadata_at

from .returned_legs import Leg, level_legs

# Of a plan with moves, the checks follow as many cells as take about so many steps.
MOST_STEPS = 50_000
TEXT, NUMBER, WHOLE = pl.String(), pl.Float64(), pl.Int64()
MOVES: dict[str, pl.DataType] = dict.fromkeys(("leaves", "enters", "life", "holds", "rates"), TEXT)
MOVES |= dict.fromkeys(("times_a_year", "from_clock", "until_clock"), WHOLE)
MOVES |= dict.fromkeys(("from_years", "until_years"), NUMBER)
# What the checks read of the tables that a release has only if its book has a curve or rates.
OPTIONAL = {
    "discount_factors": {"curve": TEXT, "years": WHOLE}
    | dict.fromkeys(("discount", "forward_rate", "rate_in_year"), NUMBER),
    "move_rates": {"rates": TEXT, "counted_by": TEXT, "years": WHOLE, "rate": NUMBER},
}
# For each kind of reserve, the columns that hold a year's outgo and income.
IN_YEAR = {
    "single_premium": (["benefits"], []),
    "contribution": (["benefits"], ["contributions"]),
    "gross": (["benefits", "costs"], ["gross_contributions"]),
    "zillmer": (["benefits", "zillmer"], ["contributions"]),
}


def states(metadata: TableMetadata) -> pl.DataFrame:
    rows = [(name, state["ends"], state.get("mortality")) for name, state in metadata.get("states", {}).items()]
    return pl.DataFrame(
        [(ACTIVE, False, None), *rows], {"state": TEXT, "ends": pl.Boolean, "mortality": TEXT}, orient="row"
    )


def _date(date: Mapping[str, int]) -> tuple[int, float]:
    """Which of DATE_KEYS it counts, from 1, and how many years."""
    key = next(key for key in DATE_KEYS if key in date)
    return DATE_KEYS.index(key) + 1, date[key] + date.get("months", 0) / 12


def _times_a_year(move: Mapping[str, Any], metadata: TableMetadata) -> int:
    return 1 if metadata["fractional"] in LINEAR_METHODS else int(move.get("times_a_year", 12))


def moves(metadata: TableMetadata) -> pl.DataFrame:
    rows = []
    for move in metadata.get("moves", ()):
        row = {
            "leaves": move.get("leaves", ACTIVE if move["life"] == "x" else None),
            "enters": move["to"],
            "life": move["life"],
            "holds": move.get("condition", move["life"]),
            "rates": move["rate"],
            "times_a_year": _times_a_year(move, metadata),
        }
        row["from_clock"], row["from_years"] = _date(move.get("start", {"year": 0}))
        row["until_clock"], row["until_years"] = _date(move.get("until", {"year": NEVER}))
        rows.append(row)
    return pl.DataFrame(rows, MOVES).with_row_index("move")


def _move_frequencies(metadata: TableMetadata) -> set[int]:
    return {_times_a_year(move, metadata) for move in metadata.get("moves", ())}


def steps_a_year(metadata: TableMetadata) -> int:
    return sum(_move_frequencies(metadata))


def years_with_steps(metadata: TableMetadata) -> pl.Expr:
    """For `spot_legs`. After the last move only the order of deaths still depends on the steps."""
    clocks = (pl.lit(0.0), pl.col("exact_x"), pl.col("exact_y"))
    ends = [years - clocks[clock - 1] for clock, years in moves(metadata)["until_clock", "until_years"].iter_rows()]
    last = pl.when(pl.col("status").str.contains("before")).then(NEVER).otherwise(pl.max_horizontal(0, *ends))
    return pl.min_horizontal("ends_at", "last_death", last).max().over("start").ceil() * bool(ends)


def _filled(rows: pl.DataFrame, metadata: TableMetadata) -> pl.DataFrame:
    """With every column that some kind of table or plan has."""
    if "mortality" in rows.columns:
        rows = rows.rename({"mortality": "mortality_x", "age": "age_x"})
    defaults = {
        **{key: pl.lit(metadata.get(key) or "") for key in ("mortality_x", "mortality_y")},
        **dict.fromkeys(("months_x", "age_y", "months_y", "year"), pl.lit(0)),
        **dict.fromkeys(("interest", "contribution_reserve", "gross_reserve"), pl.lit(None, NUMBER)),
        "costs": pl.lit(0.0),
        "curve": pl.lit(None, TEXT),
        "alive": pl.lit("both"),
        "state": pl.lit(ACTIVE),
    }
    return rows.with_columns(
        value.alias(name) for name, value in defaults.items() if name not in rows.columns
    ).with_columns(
        *((pl.col(f"age_{life}") + pl.col(f"months_{life}") / 12).alias(f"exact_{life}") for life in "xy"),
        has_x=pl.col("alive").is_in(["both", "x"]).cast(pl.Int8),
        has_y=(pl.col("alive").is_in(["both", "y"]) & (pl.col("mortality_y") != "")).cast(pl.Int8),
    )


def starts(rows: pl.DataFrame, years: pl.Expr) -> pl.DataFrame:
    """The input of sql/models/followed_states.sql, from `spot_legs` or `spot_reserves`."""
    of_lives = (f"{name}_{life}" for name in ("mortality", "age", "exact", "has") for life in "xy")
    state = "entry_state" if "entry_state" in rows.columns else "state"
    chosen = rows.select("start", *of_lives, year="since_entry", state=state, years=years.cast(WHOLE))
    return chosen.filter(pl.col("start").is_first_distinct())


def policy_years(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """`rows` have the table's key first, with the axes marked."""
    key = rows.columns[: table.key.index("year")]
    starts_policy = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in key)
    return _filled(rows.with_columns(policy=starts_policy.cum_sum()).with_row_index("row_index"), table.metadata)


def reserve_years(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Of `policy_years`: with each reserve that the table has, beside its outgo less its income in the coming year."""
    kinds = {}
    for kind, (outgo, income) in IN_YEAR.items():
        if f"{kind}_reserve" in table.column_names:
            paid, received = ([f"{name}_in_year" for name in names] for names in (outgo, income))
            # A plan that is paid for at once has no income.
            received = [name for name in received if name in table.column_names]
            kinds[f"reserve_{kind}"] = pl.col(f"{kind}_reserve")
            kinds[f"in_year_{kind}"] = pl.sum_horizontal(paid) - pl.sum_horizontal(0.0, *received)
    return rows.with_columns(**kinds)


def at_entry(table: Table, rows: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """Of `policy_years`: year 0, with the net single premium and the `premium` that a member pays."""
    key = prices.columns[: table.key.index("year")]
    paid = "gross_single_premium" if "gross_single_premium" in prices.columns else "single_premium"
    return rows.filter(year=0).join(prices.select(*key, "single_premium", premium=paid), key, "left")


def spot_reserves(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Of `reserve_years`: evenly spread cells. Rows that differ in rate and mode alone have the same `start`."""
    cell = rows.drop("row_index").columns[table.key.index("timing") + 1 : table.key.index("year")]
    steps = steps_a_year(table.metadata) * rows.n_unique([*cell, "year", "alive", "state"])
    chosen = rows[cell].unique(maintain_order=True).gather_every(1 + steps // MOST_STEPS)
    start = pl.col("row_index").min().over(*cell, "year", "alive", "state")
    return rows.join(chosen, cell, "semi").with_columns(start=start, since_entry="year")


def spot_legs(table: Table, cells: pl.DataFrame, last_age: int) -> pl.DataFrame:
    """Pairs each value of the cells with the benefit that `metadata["legs"]` gives for its column."""
    rows: list[Leg] = []
    for start, (cell, own) in enumerate(zip(cells.iter_rows(named=True), _cells(table, cells), strict=True)):
        metadata = metadata_at(table.metadata, cell)
        own |= {key: metadata.get(key) or own[key] for key in ("mortality_x", "mortality_y")}
        premium = sum(cell[leg["column"]] for leg in metadata["legs"] if leg["column"].startswith("benefit_"))
        legs = [
            own
            | _terms(leg, own, metadata.get("spouse", {}), last_age)
            | {
                "start": start,
                "cell": " ".join(str(cell[name]) for name in table.key),
                "column_name": leg["column"],
                "published": cell[leg["column"]],
                "amounts": [float(premium if isinstance(a, str) else a) for a in as_list(leg["amount"])],
            }
            for leg in metadata["legs"]
        ]
        for leg, row in zip(metadata["legs"], legs, strict=True):
            if leg["amount"] != "contributions":
                rows.append(row)
                continue
            annual = _annual_contribution(metadata["legs"][-1], premium, legs[-1])
            rows += level_legs(row, legs[-1], annual, leg.get("accrues", 0.0), _move_frequencies(metadata))
    texts = dict.fromkeys(("curve", "state", "enters", "mortality_spouse", "married_rates"), TEXT)
    numbers = dict.fromkeys(("interest", "starts_at", "ends_at", "last_death", "only_at"), NUMBER)
    return pl.DataFrame(rows, schema_overrides=texts | numbers).with_row_index("leg")


def _annual_contribution(paying: Mapping[str, Any], premium: float, annuity: Leg) -> float:
    entry = {"share": 0, "amount": 0, "instalments": 0} | paying.get("entry", {})
    worth = annuity["published"] + entry["instalments"] / annuity["frequency"]
    return float(paying["annual"] if "annual" in paying else (premium * (1 - entry["share"]) - entry["amount"]) / worth)


def _cells(table: Table, cells: pl.DataFrame) -> list[dict[str, Any]]:
    own = _filled(cells[[name for name in table.key if name not in table.metadata.get("axes", ())]], table.metadata)
    return own.rename({"year": "since_entry", "state": "entry_state"}).to_dicts()


def _terms(leg: Mapping[str, Any], cell: Mapping[str, Any], spouse: Mapping[str, Any], last_age: int) -> dict[str, Any]:
    def years_to(date: Mapping[str, int]) -> float:
        clock, years = _date(date)
        return float(years - (0, cell["exact_x"], cell["exact_y"])[clock - 1])

    first, status = max(years_to(leg.get("at", leg.get("start", {"year": 0}))), 0.0), leg.get("on", "last_survivor")
    until = first + 1 if "at" in leg else years_to(leg.get("until", {"year": NEVER}))
    youngest = min(cell["age_x"] + min(0, spouse.get("age_difference", 0)), cell["age_y"] if cell["has_y"] else NEVER)
    end_of_life = first + max(last_age + 1 - youngest - int(first), 0) + leg.get("guarantee_years", 0)
    married = spouse.get("married", 0.0)
    return {
        "frequency": 1 if "at" in leg else leg.get("frequency", cell["frequency"]),
        "timing": "advance" if "at" in leg else leg.get("timing", cell["timing"]),
        "pay": leg["pay"],
        "status": status,
        "state": leg.get("state"),
        "enters": leg.get("to"),
        "paid": {"start": 0.0, "middle": 0.5, "end": 1.0}[leg.get("paid", "end")],
        "paid_at_end": leg.get("paid", "end") == "end",
        "only_at": None,
        "factors": [float(factor) for factor in leg.get("by_year", [1])],
        "rise": leg.get("step", 0.0),
        "growth": leg.get("growth", 0.0),
        "starts_at": first,
        "ends_at": end_of_life if status == "spouse" else min(until, end_of_life),
        "last_death": until,
        "guarantee_years": leg.get("guarantee_years", 0),
        "earns_late": "invested" in leg,
        "mortality_spouse": spouse.get("mortality"),
        "age_difference": spouse.get("age_difference", 0),
        "married": 0.0 if isinstance(married, str) else married,
        "married_rates": married if isinstance(married, str) else None,
    }
