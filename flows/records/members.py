"""Reads a register, or a list of lives or couples."""

import re
from collections.abc import Collection
from datetime import date
from difflib import get_close_matches
from functools import partial

import polars as pl

from tarifwerk.config.errors import BadInput, at, suggestion
from tarifwerk.config.studies.funds import MAX_MEMBERS, MemberList, Valuation
from tarifwerk.config.studies.records import DateOrder
from tarifwerk.flows.inputs import InputFile
from tarifwerk.flows.reading.sheets import read_sheets
from tarifwerk.flows.records.dates import parse_date
from tarifwerk.flows.records.headings import words_of
from tarifwerk.flows.records.lists import Listing, chosen_sheets, find_listing, in_sheet
from tarifwerk.transforms.studies.rows import refuse_rows

DATES = ("entry", "birth_x", "birth_y", "death_x", "death_y", "exit")
MONEY = ("amount", "single_premium", "instalment", "annual_contribution")
COLUMNS = ("member", "plan", "payment", "age_x", "age_y", *DATES, *MONEY)
PAYMENTS = {
    "single_premium": "single singlepremium singlepayment lumpsum once einmal einmalig einmalbeitrag",
    "instalment": "instalment instalments installment installments contribution contributions regular laufend",
}
LIVING = ("alive", "living", "lebt")
HINTS = {"exit": "exit|leav|left|laps|withdr|austritt", "instalment": "instal|contribution|premium|beitrag"}


def _payment(text: str) -> str:
    for payment, spellings in PAYMENTS.items():
        if "".join(words_of(text)) in spellings.split():
            return payment
    raise BadInput("is no way of paying. Write single_premium or instalment.")


def _plan(plans: Collection[str], text: str) -> str:
    for plan in plans:
        if plan.lower() == "_".join(text.lower().split()):
            return plan
    raise BadInput(f"is no plan of the book. {suggestion(text, plans)}")


def _date(name: str, order: DateOrder | None, text: str) -> date | None:
    return None if name.startswith("death") and text.lower() in LIVING else parse_date(text, order)


def _refuse_overlooked_columns(listing: Listing, wanted: list[str], is_register: bool) -> None:
    """A column under a heading that we do not know would go unnoticed, and its default would pass for a fact."""
    settled = {*listing.headings, *listing.layout.columns}
    if "annual_contribution" in settled:
        settled.add("instalment")
    deaths = ["death_x", *["death_y"] * bool({"age_y", "birth_y"} & set(listing.headings))]
    others = {"_".join(words_of(heading)): heading for heading in listing.other_headings}
    for name in (name for name in wanted if name not in settled and name != "member"):
        near = [others[words] for words in get_close_matches(name, others, cutoff=0.8)]
        near += [heading for words, heading in others.items() if name in HINTS and re.search(HINTS[name], words)]
        matters = name in deaths or (is_register and name == "amount")
        if near or (matters and others) or (name in deaths and not is_register):
            raise BadInput(
                f'no column is headed {name}. Add columns = {{ {name} = "{near[0] if near else "its heading"}" }}, '
                f'or {{ {name} = "" }} if the file has none.'
                + (f" Not read: {', '.join(listing.other_headings):.200}." if others else "")
            )


def read_members(file: InputFile, section: MemberList, plans: Collection[str]) -> pl.DataFrame:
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
                "no row has the headings entry, and birth_x or age_x. Add them, or name the file's own, as in "
                'columns = { entry = "Admitted", birth_x = "Born on" }.'
            )
        with in_sheet(listing.sheet):
            if listing.cells.height > MAX_MEMBERS:
                raise BadInput(f"the list is over the limit of {MAX_MEMBERS:,} rows. Split it among several sections.")
            _refuse_overlooked_columns(listing, wanted, is_register)
            return _members(listing, section, plans)


def _members(listing: Listing, section: MemberList, plans: Collection[str]) -> pl.DataFrame:
    members = listing.cells.select(
        pl.col("file_row").cast(pl.Int32),
        pl.col("member") if "member" in listing.headings else pl.lit(None, pl.String).alias("member"),
        listing.parsed("plan", partial(_plan, plans), pl.String),
        listing.parsed("payment", _payment, pl.String),
        *(listing.ages(name) for name in ("age_x", "age_y")),
        *(listing.parsed(name, partial(_date, name, section.date_order), pl.Date) for name in DATES),
        *(listing.numbers(name) for name in MONEY),
    )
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
