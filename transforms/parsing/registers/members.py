"""Reads a register, or a list of lives or couples."""

import re
from collections.abc import Collection
from datetime import date
from functools import partial

import polars as pl

from tarifwerk.config.errors import BadInput, at, suggestion
from tarifwerk.config.studies.funds import MAX_MEMBERS, MemberList, Valuation
from tarifwerk.config.studies.records import MEANINGS, DateOrder

from ...studies.fund.amounts import AMOUNTS
from ...studies.list_report import ListReport, places_of, quoted
from ..formats.grid import Sheet
from ..formats.sheets import read_sheets
from ..inputs import InputFile
from . import doubts
from .cells import Listing
from .dates import parse_date
from .headings import ANY_PERIOD, spelt_out, way_of_paying
from .lists import ListKind, chosen_sheets, find_listing, likely_headings

AGES = ("age_x", "age_y", "age_x_now", "age_y_now")
DATES = ("entry", "birth_x", "birth_y", "death_x", "death_y", "exit")
MONEY = (*AMOUNTS, "single_premium", "instalment", "annual_contribution")
COLUMNS = ("member", "plan", "payment", *AGES, *DATES, *MONEY)
FIRST_LIFE = {"birth_x", "age_x", "age_x_now"}
LIVING = ("alive", "living", "lebt")


def members_kind(needless: Collection[str] = ()) -> ListKind:
    wanted = [name for name in COLUMNS if name not in needless]
    return ListKind(wanted, lambda names: "entry" in names and bool(names & FIRST_LIFE), needless)


def _plan(plans: Collection[str] | None, text: str) -> str:
    for plan in plans or ():
        if plan.lower() == "_".join(text.lower().split()):
            return plan
    if plans is None:
        return text
    raise BadInput(f"is no plan of the book. {suggestion(text, plans)}")


def _payment(listing: Listing, text: str) -> str:
    if re.fullmatch(rf"{ANY_PERIOD}|\d\d?", spelt_out(text)):
        raise BadInput(
            "gives a frequency, but all members of a plan pay at the plan's. Give each frequency a plan, and write "
            f'{listing.report.ignore_line([listing.headings["payment"]])} and payment = "instalment".'
        )
    return way_of_paying(text)


def _date(name: str, order: DateOrder | None, text: str) -> date | None:
    return None if name.startswith("death") and text.lower() in LIVING else parse_date(text, order)


def _no_list(sheets: list[Sheet], report: ListReport, kind: ListKind) -> BadInput:
    headings = likely_headings(chosen_sheets(sheets, report.layout), report.layout, kind)
    names = set(headings.values())
    missing = ["entry"] * ("entry" not in names) + ["birth_x"] * (not names & FIRST_LIFE)
    if not headings or not missing:
        return BadInput(
            "no row has both the headings entry and birth_x or age_x. Add them, or name the file's own, as in "
            'columns = { entry = "Admitted", birth_x = "Born on" }.'
        )
    wanted = {"entry": f"entry ({MEANINGS['entry']})", "birth_x": "birth_x or age_x (x's date of birth or entry age)"}
    cure = "Add what is missing."
    if unknown := ", ".join(quoted(heading) for heading, name in headings.items() if not name):
        line = report.columns_line(missing[0], "its heading")
        cure = f"Add what is missing, or name it in the book, as in {line}. Not understood: {unknown:.300}."
    return BadInput(f"no column is headed {', and none '.join(wanted[name] for name in missing)}. {cure}")


def read_members(
    file: InputFile, section: MemberList, plans: Collection[str] | None, report: ListReport
) -> pl.DataFrame:
    """file_row and all of COLUMNS, null where the file says nothing. Faults of rows are left in the report.

    Without `plans`, any name of a plan passes.
    """
    is_register = isinstance(section, Valuation)
    kind = members_kind(() if is_register else ("payment",) if section.plan else ("payment", "plan", *MONEY))
    sheets = read_sheets(file)
    with at(file.name):
        if (listing := find_listing(sheets, report, kind)) is None:
            raise _no_list(sheets, report, kind)
        if listing.cells.height > MAX_MEMBERS:
            raise BadInput(f"the list is over the limit of {MAX_MEMBERS:,} rows. Split it among several sections.")
    doubts.ask_about_unread(listing, kind.columns, is_register)
    members = _members(listing, section, plans)
    doubts.note_other_meanings(listing, members, section.date)
    doubts.compare_statuses(listing, members, section.date, is_register)
    later = members.filter(pl.any_horizontal(pl.col("death_x", "death_y", "exit") > (section.date or date.max)))
    if later.height:
        report.warnings.append(f"deaths and exits after {section.date} are ignored: {places_of(later)}.")
    return report.usable(members)


def _money(listing: Listing) -> list[pl.Series]:
    found = {name: pl.repeat(None, listing.cells.height, dtype=pl.Float64, eager=True) for name in MONEY}
    for name in (name for name in MONEY if name in listing.headings):
        figures = listing.money(name)
        found[figures.name] = found[figures.name].fill_null(figures)
    return [figures.alias(name) for name, figures in found.items()]


def _members(listing: Listing, section: MemberList, plans: Collection[str] | None) -> pl.DataFrame:
    members = listing.cells.select(
        pl.col("file_row").cast(pl.Int32),
        pl.col("member") if "member" in listing.headings else pl.lit(None, pl.String).alias("member"),
        listing.parsed("plan", partial(_plan, plans), pl.String),
        listing.parsed("payment", partial(_payment, listing), pl.String),
        *(listing.ages(name) for name in AGES),
        *(listing.parsed(name, partial(_date, name, section.date_order), pl.Date) for name in DATES),
        *_money(listing),
    )
    if "single_premium" in listing.headings and {"instalment", "annual_contribution"} & set(listing.headings):
        # A register with a column for each way of paying fills the one that applies.
        once, regularly = pl.col("single_premium") > 0, pl.coalesce("instalment", "annual_contribution") > 0
        way = pl.when(once).then(pl.lit("single_premium")).otherwise(pl.lit("instalment"))
        is_evident = once.fill_null(False) != regularly.fill_null(False)
        members = members.with_columns(pl.coalesce("payment", pl.when(is_evident).then(way)))
    listing.refuse_blanks(["entry"], "Fill it in, or remove the row.")
    listing.refuse_blanks(AMOUNTS, "Fill it in, or remove the row.", usable=True)
    listing.report.refuse(
        listing.report.usable(members).filter(pl.col("member").is_duplicated() & pl.col("member").is_not_null()),
        ~pl.struct(pl.exclude("file_row")).is_first_distinct(),
        "it repeats an earlier row. Remove it, or give it a member number of its own.",
        usable=True,
    )
    return members
