"""What `tarifwerk inspect` tells of a register: how it would be read, and the lines for a book."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from tarifwerk.config.errors import BadInput
from tarifwerk.config.studies.funds import Valuation
from tarifwerk.config.studies.records import MEANINGS

from ...studies.list_report import ListReport, quoted
from ..formats.archives import unpack
from ..formats.grid import Sheet
from ..formats.sheets import read_sheets
from ..inputs import InputFile
from ..tables.xtbml import is_xtbml
from .lists import likely_headings
from .members import members_kind, read_members


def _section(keys: dict[str, Any]) -> Valuation:
    # No death or exit lies after this date.
    return Valuation.model_validate({"date": date.max, **keys})


def _has_birthdays(sheet: Sheet) -> bool:
    """A column of days of the month that vary, as the dates of a mortality file's periods do not."""
    cells = sheet.cells.head(200)
    days = pl.all().str.extract(r"^(\d{4}-\d\d-\d\d|\d\d?[-./]\d\d?[-./]\d{4})").str.replace(r"\d{4}", "")
    return any(column.item() > 4 for column in cells.select(days.drop_nulls().n_unique()))


def is_register(file: InputFile, keys: dict[str, Any]) -> bool:
    """A mortality table has ages and deaths too, but no dates of entry and no amounts."""
    try:
        if any(map(is_xtbml, unpack(file).values())):
            return False
        names = set(likely_headings(sheets := read_sheets(file), _section(keys), members_kind()).values()) - {None}
    except BadInput:
        return False
    is_headed = len(names) > 1 and not names.isdisjoint({"entry", "amount", "instalment", "single_premium"})
    return is_headed or (not names & {"age_x", "age_y"} and any(map(_has_birthdays, sheets)))


def _book_lines(report: ListReport, keys: dict[str, Any], today: date) -> Iterator[str]:
    """What the user has to decide stands in comments, so that copying the lines decides nothing."""
    yield "[valuations.NAME]"
    yield from (f"{key} = {quoted(value)}" for key, value in keys.items())
    if "sheet" not in keys and report.unread_sheets:
        yield f"# sheet = {quoted(report.sheets[0])}  # if no other sheet holds members"
    yield from ['plan = "PLAN"'] * ("plan" not in report.headings)
    yield f"date = {today.year - 1}-12-31  # the valuation date"
    yield "# assets = 0  # for a surplus and a funding ratio"
    if "payment" not in report.headings and "entry" in report.headings:
        yield '# payment = "instalment"  # or "single_premium", if the plan has contributions'
    for name, heading in report.headings.items():
        if name not in report.other_meanings:
            yield f"columns.{name} = {quoted(heading)}"
            continue
        for meaning in (name, *report.other_meanings[name]):
            yield f"# columns.{meaning} = {quoted(heading)}  # if it is {MEANINGS[meaning]}"
        if name == "exit":
            yield '# columns.exit = ""  # if those who left keep their claims'
    if report.unread_columns:
        yield "ignore = ["
        for column in report.unread_columns:
            entry = f"{quoted(column['heading'] or column['place'])},"
            yield f"  # {entry}  # if it changes no value" if column["status"] == "doubtful" else f"  {entry}"
        yield "]"


def inspect_register(file: InputFile, keys: dict[str, Any], today: date) -> tuple[ListReport, list[str]]:
    """`keys` are those of the section. The faults of rows are left in the report."""
    report = ListReport(file.name, section := _section(keys))
    members = read_members(file, section, None, report)
    report.left_out["a fault"] += report.rows_read - report.left_out.total() - members.height
    report.left_out["an exit, if it lies before the valuation date"] += members["exit"].count()
    return report, list(_book_lines(report, keys, today))
