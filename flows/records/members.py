"""Reads a register, or a list of lives or couples."""

from collections.abc import Collection
from datetime import date
from functools import partial

import polars as pl

from tarifwerk.config.errors import BadInput, at, suggestion
from tarifwerk.config.studies.funds import MAX_MEMBERS, MemberList, Valuation
from tarifwerk.config.studies.records import DateOrder
from tarifwerk.flows.inputs import InputFile
from tarifwerk.flows.reading.sheets import read_sheets
from tarifwerk.flows.records.dates import parse_date
from tarifwerk.flows.records.headings import way_of_paying
from tarifwerk.flows.records.lists import Listing, chosen_sheets, find_listing, in_sheet
from tarifwerk.flows.records.overlooked import doubts_about_members, doubts_about_statuses
from tarifwerk.transforms.studies.rows import refuse_rows

DATES = ("entry", "birth_x", "birth_y", "death_x", "death_y", "exit")
MONEY = ("amount", "single_premium", "instalment", "annual_contribution")
COLUMNS = ("member", "plan", "payment", "age_x", "age_y", *DATES, *MONEY)
LIVING = ("alive", "living", "lebt")


def _plan(plans: Collection[str], text: str) -> str:
    for plan in plans:
        if plan.lower() == "_".join(text.lower().split()):
            return plan
    raise BadInput(f"is no plan of the book. {suggestion(text, plans)}")


def _date(name: str, order: DateOrder | None, text: str) -> date | None:
    return None if name.startswith("death") and text.lower() in LIVING else parse_date(text, order)


def read_members(file: InputFile, section: MemberList, plans: Collection[str], warnings: list[str]) -> pl.DataFrame:
    """file_row and all of COLUMNS, null where the file says nothing."""
    is_register = isinstance(section, Valuation)
    unused = () if is_register else ("payment",) if section.plan else ("payment", "plan", *MONEY)
    wanted = [name for name in COLUMNS if name not in unused]
    sheets = read_sheets(file)
    with at(file.name):
        listing = find_listing(
            chosen_sheets(sheets, section),
            section,
            wanted,
            lambda names: "entry" in names and bool(names & {"age_x", "birth_x"}),
        )
        if listing is None:
            raise BadInput(
                "no row has both the headings entry and birth_x or age_x. Add them, or name the file's own, as in "
                'columns = { entry = "Admitted", birth_x = "Born on" }.'
            )
        with in_sheet(listing.sheet):
            if listing.cells.height > MAX_MEMBERS:
                raise BadInput(f"the list is over the limit of {MAX_MEMBERS:,} rows. Split it among several sections.")
            warnings += doubts_about_members(listing, wanted, is_register)
            members = _members(listing, section, plans, warnings)
            warnings += doubts_about_statuses(listing, members)
    later = members.filter(pl.any_horizontal(pl.col("death_x", "death_y", "exit") > (section.date or date.max)))
    if later.height:
        warnings.append(
            f"deaths and exits after {section.date} are ignored: "
            f"{later.height:,} in all, the first in row {later['file_row'][0]}."
        )
    return members


def _money(listing: Listing, warnings: list[str]) -> list[pl.Series]:
    found = {name: pl.repeat(None, listing.cells.height, dtype=pl.Float64, eager=True) for name in MONEY}
    for name in (name for name in MONEY if name in listing.headings):
        figures = listing.money(name, warnings)
        found[figures.name] = found[figures.name].fill_null(figures)
    return [figures.alias(name) for name, figures in found.items()]


def _members(listing: Listing, section: MemberList, plans: Collection[str], warnings: list[str]) -> pl.DataFrame:
    members = listing.cells.select(
        pl.col("file_row").cast(pl.Int32),
        pl.col("member") if "member" in listing.headings else pl.lit(None, pl.String).alias("member"),
        listing.parsed("plan", partial(_plan, plans), pl.String),
        listing.parsed("payment", way_of_paying, pl.String),
        *(listing.ages(name) for name in ("age_x", "age_y")),
        *(listing.parsed(name, partial(_date, name, section.date_order), pl.Date) for name in DATES),
        *_money(listing, warnings),
    )
    if "single_premium" in listing.headings and {"instalment", "annual_contribution"} & set(listing.headings):
        # A register with a column for each way of paying fills the one that applies.
        once, regularly = pl.col("single_premium") > 0, pl.coalesce("instalment", "annual_contribution") > 0
        way = pl.when(once).then(pl.lit("single_premium")).otherwise(pl.lit("instalment"))
        is_evident = once.fill_null(False) != regularly.fill_null(False)
        members = members.with_columns(pl.coalesce("payment", pl.when(is_evident).then(way)))
    for name in sorted({"entry", "amount"}.intersection(listing.headings)):
        refuse_rows(
            members, pl.col(name).is_null(), f'"{listing.headings[name]}" is blank. Fill it in, or remove the row.'
        )
    refuse_rows(
        members.filter(pl.col("member").is_duplicated() & pl.col("member").is_not_null()),
        ~pl.struct(pl.exclude("file_row")).is_first_distinct(),
        "it repeats an earlier row. Remove it, or give it a member number of its own.",
    )
    return members
