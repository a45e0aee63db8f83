"""`tarifwerk inspect`: how a file would be read: its mortality tables, or the register that it is."""

import argparse
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any, get_args

from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.mortality import MortalitySection, SelectBy, Sex, Source
from tarifwerk.config.studies.records import DateOrder
from tarifwerk.transforms.database import Database
from tarifwerk.transforms.mortality.paths import build_mortality
from tarifwerk.transforms.parsing.inputs import InputFile
from tarifwerk.transforms.parsing.registers.inspection import inspect_register, is_register
from tarifwerk.transforms.parsing.tables.choosing import book_line, mortality_choices, narrow, selecting_keys
from tarifwerk.transforms.parsing.tables.columns import AgeColumn
from tarifwerk.transforms.parsing.tables.finding import FileTables, find_columns
from tarifwerk.transforms.parsing.tables.scales import read_scale, scale_choices
from tarifwerk.transforms.parsing.tables.selection import by_duration, has_durations
from tarifwerk.transforms.parsing.tables.sources import from_contents

from ..export.summary import list_in_words
from ..runtime.files import InputFolder, read_file

MOST_SHOWN = 20
SAMPLE_AGES = (30, 65, 80)
FILTERS = ("sheet", "sex", "year", "label", "column", "age_column", "decimal")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a file, or the number of an SOA table")
    parser.add_argument("--sheet", help="only this sheet")
    parser.add_argument("--sex", choices=get_args(Sex), help="only this sex")
    parser.add_argument("--year", help="only this year or period")
    parser.add_argument("--label", action="append", help="only tables with this key or heading; may be repeated")
    parser.add_argument("--column", help="only this column: a header's text or a letter")
    parser.add_argument("--age-column", help="the column of ages, where that is unclear")
    parser.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, where that is unclear")
    parser.add_argument("--register", action="store_true", help="read it as a register, whatever its headings")
    parser.add_argument("--date-order", choices=get_args(DateOrder), help="of a register's dates such as 01/02/1950")
    parser.add_argument("--all", action="store_true", help=f"show every table, not only the first {MOST_SHOWN}")


def _samples(symbol: str, by_age: dict[int, float]) -> str:
    ages = dict.fromkeys([min(by_age), *(age for age in SAMPLE_AGES if age in by_age)])
    return "   ".join(f"{symbol}({age}) = {by_age[age]:.8g}" for age in ages)


def _describe_table(database: Database, contents: FileTables, column: AgeColumn, keys: dict[str, Any]) -> Iterator[str]:
    section = MortalitySection.model_validate(keys)
    given = from_contents(contents, section)
    table = build_mortality(database, "inspected", given.rates, section, None, {}, given.warnings)
    qx = dict(table.rates.select("age", "qx").iter_rows())
    # Deaths are taken to fall in the middle of the year, as for the published ex_complete.
    expectancy, remaining = {}, -0.5
    for age in reversed(qx):
        expectancy[age] = remaining = 0.5 + (1 - qx[age]) * (remaining + 0.5)
    yield given.read_as
    yield from given.adjustments
    yield _samples("q", qx)
    yield "life expectancy: " + _samples("e", {age: round(years, 2) for age, years in expectancy.items()})
    yield table.record["closing"]
    yield from (f"warning: {warning}" for warning in table.warnings)
    if len(column.select) == max(column.select, default=0) - min(column.select, default=0) + 1:
        yield f"Add select = true for its select rates, at ages {min(column.select)} to {max(column.select)}."


def _describe_scale(columns: Sequence[AgeColumn], keys: dict[str, Any]) -> Iterator[str]:
    scale, read_as = read_scale(columns, Source.model_validate(keys))
    yield read_as
    yield _samples("r", dict(enumerate(scale.rates[:, -1].tolist(), scale.first_age)))
    yield "Add base_year, and birth_year or valuation_year."


def _show(number: int, description: Iterator[str], header: str, keys: dict[str, Any]) -> None:
    try:
        lines = list(description)
    except BadInput as error:
        lines = [f"not read as it stands: {error}"]
    print(f"\nTable {number}", *(f"  {line}" for line in lines), "", sep="\n")
    print(*(f"    {line}" for line in [header, *(book_line(*pair) for pair in keys.items())]), sep="\n")


def _show_register(file: InputFile, keys: dict[str, Any]) -> int:
    report, book_lines = inspect_register(file, keys, date.today())
    faults = report.all_faults()
    print(*list_in_words(report.record, "to be valued"), sep="\n")
    remarks = [*(f"warning: {text}" for text in dict.fromkeys(report.warnings)), *(f"fault: {text}" for text in faults)]
    print(*(f"  {remark}" for remark in remarks), "", *(f"    {line}" for line in book_lines), sep="\n")
    return 2 if faults else 0


def _show_tables(file: InputFile, keys: dict[str, Any], args: argparse.Namespace) -> None:
    contents = find_columns(file, args.age_column)
    with at(file.name):
        columns = narrow(contents.columns, keys)
    tables = mortality_choices(columns, keys)
    readings: list[dict[str, Any]] = [{}]
    if has_durations(tables):
        # Nothing in such a file says which of the two holds.
        readings = [{"select_by": rows} for rows in get_args(SelectBy)]
        tables = by_duration(tables, "attained_age")
    scales = scale_choices(columns, Source.model_validate(keys)) if not tables else []
    scales = [members for members in scales if members[0].traits.measure == "improvement"]
    choices = tables or [members[0] for members in scales]
    if not choices:
        raise BadInput(f"{file.name}: it has figures by age, but no death rates, survivors or improvement scale.")
    print(f"{contents.source(columns[0])}\n{len(choices)} table{'' if len(choices) == 1 else 's'}")
    database = Database()
    shown = choices if args.all else choices[:MOST_SHOWN]
    for index, column in enumerate(shown):
        own = keys | (more := selecting_keys(column, choices))
        if args.label and "label" in more:
            own["label"] = args.label + more["label"]
        for reading in readings if tables else ():
            lines = own | reading
            _show(index + 1, _describe_table(database, contents, column, lines), "[mortality.NAME]", lines)
        if not tables:
            _show(index + 1, _describe_scale(scales[index], own), "[mortality.NAME.improvement]", own)
    if len(shown) < len(choices):
        print(f"\n{len(choices) - len(shown)} more. Narrow them with --sheet, --sex or --year, or add --all.")


def run(args: argparse.Namespace) -> int:
    keys: dict[str, Any]
    if (number := args.file.removeprefix("soa:")).isdecimal() and not Path(args.file).exists():
        file, keys = InputFolder(Path()).soa(int(number)), {"soa": int(number)}
    else:
        file, keys = read_file(Path(args.file)), {"path": Path(args.file).as_posix()}
        of_list = keys | {key: value for key in ("sheet", "decimal", "date_order") if (value := getattr(args, key))}
        picks_a_table = any(getattr(args, key) for key in FILTERS if key not in of_list)
        if args.register or args.date_order or (not picks_a_table and is_register(file, of_list)):
            return _show_register(file, of_list)
    _show_tables(file, keys | {key: value for key in FILTERS if (value := getattr(args, key))}, args)
    return 0
