"""Reads a register, or a list of lives or couples."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl

from tarifwerk.config.axes import PlanSection
from tarifwerk.config.dictionary import AXIS_MARK
from tarifwerk.config.errors import BadInput, at, suggestion
from tarifwerk.config.limits import MAX_FREQUENCY
from tarifwerk.config.studies.funds import MAX_MEMBERS, MemberList, Valuation
from tarifwerk.config.studies.records import MEANINGS, DateOrder

from ...studies.list_report import ListReport, places_of, quoted
from ...studies.members.amounts import AMOUNTS
from ..formats.grid import Sheet
from ..formats.numbers import is_missing
from ..formats.sheets import read_sheets
from ..inputs import InputFile
from . import doubts
from .cells import Listing, folded
from .dates import parse_date, usual_dates
from .headings import period_named, way_of_paying
from .lists import ListKind, chosen_sheets, find_listing, is_named, likely_headings

AGES = ("age_x", "age_y", "age_x_now", "age_y_now")
DATES = ("entry", "birth_x", "birth_y", "death_x", "death_y", "exit")
MONEY = (*AMOUNTS, "single_premium", "instalment", "annual_contribution")
COLUMNS = ("member", "plan", "payment", "frequency", "count", "gross_instalment", *AGES, *DATES, *MONEY)
FIRST_LIFE = {"birth_x", "age_x", "age_x_now"}
YEAR_ALONE = r"^[12]\d{3}$"
LIVING = ("alive", "living", "lebt")


CENSUS = (
    "With no dates of entry this is a census: each member is valued from {date}, at the age in completed months. "
    "Growth, policy years and select rates count from that date, and a member pays only what the row gives."
)


def members_kind(needless: Collection[str] = (), of_plans: Collection[str] = ()) -> ListKind:
    wanted = [name for name in dict.fromkeys([*COLUMNS, *of_plans]) if name not in needless]
    return ListKind(wanted, lambda names: "entry" in names and bool(names & FIRST_LIFE), needless)


def _plan(plans: Collection[str] | None, text: str) -> str:
    for plan in plans or ():
        if plan.lower() == "_".join(text.lower().split()):
            return plan
    if plans is None:
        return text
    example = f'values = {{ plan = {{ its_word = "{next(iter(plans), "its_plan")}" }} }}'
    raise BadInput(f"is no plan of the book. {suggestion(text, plans)} Translate other words, as in {example}.")


def _payment(listing: Listing, text: str) -> str:
    if re.fullmatch(r"\d\d?", text):
        line = listing.report.columns_line("frequency", listing.headings["payment"])
        raise BadInput(
            f'is a figure. If it gives the payments a year, write {line} and payment = "instalment". If it is a code, '
            'translate it, as in values = { payment = { 1 = "single_premium" } }.'
        )
    return "instalment" if period_named(text) else way_of_paying(text)


def _whole(text: str, first: int, last: int, fault: str) -> int:
    if not (found := re.fullmatch(r"(\d{1,10})(?:[.,]00?)?", text)) or not first <= int(found[1]) <= last:
        raise BadInput(fault)
    return int(found[1])


def _frequency(text: str) -> int:
    cure = "Write the payments a year, or translate it, as in values = { frequency = { M = 12 } }, or `ignore` it."
    return period_named(text) or _whole(text, 1, MAX_FREQUENCY, f"is not a frequency. {cure}")


def _count(text: str) -> int:
    return _whole(text, 0, 10**9, "is not a count. Write a whole number, with no mark for thousands.")


def _date(name: str, order: DateOrder | None, text: str) -> date | None:
    if name == "entry" and re.fullmatch(YEAR_ALONE, text):
        return date(int(text), 7, 1)
    return None if name.startswith("death") and text.lower() in LIVING else parse_date(text, order)


def _no_list(sheets: list[Sheet], report: ListReport, kind: ListKind, needs_entry: bool) -> BadInput:
    headings = likely_headings(chosen_sheets(sheets, report.layout), report.layout, kind)
    names = set(headings.values())
    missing = ["entry"] * (needs_entry and "entry" not in names) + ["birth_x"] * (not names & FIRST_LIFE)
    if not headings or not missing:
        return BadInput(
            f"no row has {'both the headings entry and' if needs_entry else 'the heading'} birth_x or age_x. "
            "Add them, or name the file's own, as in "
            'columns = { entry = "Admitted", birth_x = "Born on" }.'
        )
    wanted = {"entry": f"entry ({MEANINGS['entry']})", "birth_x": "birth_x or age_x (x's date of birth or entry age)"}
    cure = "Add what is missing."
    if unknown := ", ".join(quoted(heading) for heading, name in headings.items() if not name):
        line = report.columns_line(missing[0], "its heading")
        cure = f"Add what is missing, or name it in the book, as in {line}. Not understood: {unknown:.300}."
    return BadInput(f"no column is headed {', and none '.join(wanted[name] for name in missing)}. {cure}")


def _columns_of(plans: Mapping[str, PlanSection], section: MemberList, report: ListReport) -> list[str]:
    """The axes and states that the book's plans have. A test of the deaths alone has no use for them."""
    if not isinstance(section, Valuation):
        plans = {name: plan for name, plan in plans.items() if name == section.plan}
    report.axes = list(dict.fromkeys(axis for plan in plans.values() for axis in plan.axes))
    return [*report.axes, *["state"] * any(plan.variants[0][1].moves for plan in plans.values())]


def read_members(
    file: InputFile, section: MemberList, plans: Mapping[str, PlanSection] | None, report: ListReport
) -> pl.DataFrame:
    """file_row, in_census and all of COLUMNS, null where the file says nothing. Faults of rows are left in the report.

    The state, each axis and each column of `by` come as text. Without `plans`, any name of a plan passes.
    """
    is_register = isinstance(section, Valuation)
    of_prices = ("plan", "frequency", "gross_instalment", *MONEY)
    needless = () if is_register else ("payment", "gross_instalment") if section.plan else ("payment", *of_prices)
    kind, sheets = members_kind(needless, _columns_of(plans or {}, section, report)), read_sheets(file)
    with at(file.name):
        listing = find_listing(sheets, report, kind)
        if listing is None and is_register:
            listing = find_listing(sheets, report, replace(kind, suffices=lambda names: bool(names & FIRST_LIFE)))
            report.notes.append(CENSUS.format(date="the valuation date" if plans is None else section.date))
        if listing is None:
            raise _no_list(sheets, report, kind, not is_register)
        if listing.cells.height > MAX_MEMBERS:
            raise BadInput(f"the list is over the limit of {MAX_MEMBERS:,} rows. Split it among several sections.")
    as_written, listing = listing, listing.translated(section.values)
    if "entry" not in listing.headings and "age_rule" in section.model_fields_set:
        report.warnings.append("age_rule is for ages at entry, and a census has none. Remove it.")
    doubts.ask_about_unread(listing, [name for name in kind.columns if name in COLUMNS], is_register)
    members = _with_years_of_entry(_members(listing, section, plans), listing, section.date).with_columns(
        _grouping(listing, as_written, heading).alias(f"by_{number}")
        for number, heading in enumerate(section.grouped_by)
    )
    doubts.note_other_meanings(listing, members, section.date)
    doubts.compare_statuses(as_written, members, section.date, is_register)
    later = members.filter(pl.any_horizontal(pl.col("death_x", "death_y", "exit") > (section.date or date.max)))
    if later.height:
        report.warnings.append(f"deaths and exits after {section.date} are ignored: {places_of(later)}.")
    return report.usable(members)


def _money(listing: Listing) -> list[pl.Series]:
    found = {name: pl.repeat(None, listing.cells.height, dtype=pl.Float64, eager=True) for name in MONEY}
    for name in (name for name in MONEY if name in listing.headings):
        figures = listing.money(name)
        found[figures.name] = found[figures.name].fill_null(figures)
    gross = listing.money("gross_instalment") if "gross_instalment" in listing.headings else None
    for name in ("instalment", "annual_contribution"):
        found[f"gross_{name}"] = gross if gross is not None and gross.name.endswith(name) else listing.numbers("")
    return [figures.alias(name) for name, figures in found.items()]


def _grouping(listing: Listing, as_written: Listing, heading: str) -> pl.Series:
    """Spellings that differ only in their case make one group. What gives the plan is taken as it is written."""
    unread = [column.cells for column in listing.unread if is_named(heading, column.letter, column.heading)]
    if not (name := listing.name_of(heading)) and not unread:
        known = [*listing.headings.values(), *(column.label for column in listing.unread)]
        listing.report.faults.append(f"by: no column is headed {quoted(heading)}. {suggestion(heading, known)}")
        return listing.texts("")
    cells, text = (as_written if name == "plan" else listing).cells[name] if name else unread[0], pl.col("text")
    return cells.to_frame("text").select(pl.when(~is_missing(text)).then(text.first().over(folded(text)))).to_series()


def _with_years_of_entry(members: pl.DataFrame, listing: Listing, day: date | None) -> pl.DataFrame:
    is_year = listing.cells.get_column("entry", default=listing.texts("")).str.contains(YEAR_ALONE)
    if not is_year.any():
        return members
    listing.report.notes.append("A year of entry alone is taken as 1 July, or 1 January if that is too late.")
    entry, first_event = pl.col("entry"), pl.min_horizontal("death_x", "death_y", "exit", pl.lit(day, pl.Date))
    return members.with_columns(
        pl.when(pl.lit(is_year) & (first_event < entry)).then(entry.dt.truncate("1y")).otherwise(entry).alias("entry")
    )


def _members(listing: Listing, section: MemberList, plans: Collection[str] | None) -> pl.DataFrame:
    report, order = listing.report, section.date_order
    frequency = listing.parsed("frequency", _frequency, pl.Int32)
    if "payment" in listing.headings:
        frequency = frequency.fill_null(listing.parsed("payment", period_named, pl.Int32))
    members = listing.cells.select(
        pl.col("file_row").cast(pl.Int32),
        pl.col("member") if "member" in listing.headings else pl.lit(None, pl.String).alias("member"),
        listing.parsed("plan", partial(_plan, plans), pl.String),
        listing.parsed("payment", partial(_payment, listing), pl.String),
        frequency,
        listing.parsed("count", _count, pl.Int64).fill_null(1),
        listing.texts("state"),
        *(listing.texts(axis).alias(AXIS_MARK + axis) for axis in report.axes),
        pl.lit("entry" not in listing.headings).alias("in_census"),
        *(listing.ages(name) for name in AGES),
        *(
            listing.parsed(name, partial(_date, name, order), pl.Date, usual_dates(pl.col(name), order))
            for name in DATES
        ),
        *_money(listing),
    )
    if "single_premium" in listing.headings and {"instalment", "annual_contribution"} & set(listing.headings):
        # A register with a column for each way of paying fills the one that applies.
        once, regularly = pl.col("single_premium") > 0, pl.coalesce("instalment", "annual_contribution") > 0
        way = pl.when(once).then(pl.lit("single_premium")).otherwise(pl.lit("instalment"))
        is_evident = once.fill_null(False) != regularly.fill_null(False)
        members = members.with_columns(pl.coalesce("payment", pl.when(is_evident).then(way)))
    listing.refuse_blanks(["entry"], "Fill it in, or remove the row.")
    listing.refuse_blanks(["count"], "Fill it in, or remove the row.", usable=True)
    listing.refuse_blanks(AMOUNTS, "Fill it in, or remove the row.", usable=True)
    listing.report.refuse(
        listing.report.usable(members).filter(pl.col("member").is_duplicated() & pl.col("member").is_not_null()),
        ~pl.struct(pl.exclude("file_row")).is_first_distinct(),
        "it repeats an earlier row. Remove it, or give it a member number of its own.",
        usable=True,
    )
    return members
