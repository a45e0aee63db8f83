"""`tarifwerk inspect`: how a file would be read: its mortality tables, curves or rates, or the register that it is."""

import argparse
from datetime import date
from pathlib import Path
from typing import Any, get_args

from tarifwerk.config.addresses import is_address, web_address
from tarifwerk.config.errors import BadInput
from tarifwerk.config.mortality import Measure, Sex
from tarifwerk.config.studies.records import DateOrder
from tarifwerk.transforms.parsing.inputs import InputFile
from tarifwerk.transforms.parsing.registers.inspection import inspect_register, is_register
from tarifwerk.transforms.parsing.tables.choosing import book_line
from tarifwerk.transforms.parsing.tables.death_rates import UNITS
from tarifwerk.transforms.parsing.tables.inspection import FoundTable, SectionKind, inspect_tables

from ..export.summary import list_in_words
from ..runtime.files import InputFolder, read_file

MOST_SHOWN = 20
FILTERS = ("sheet", "sex", "year", "label", "column", "age_column", "decimal", "measure", "per")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a file, its web address, or the number of an SOA table")
    parser.add_argument("--sheet", help="only this sheet")
    parser.add_argument("--sex", choices=get_args(Sex), help="only this sex")
    parser.add_argument("--year", help="only this year or period")
    parser.add_argument("--label", action="append", help="only tables with this key or heading; may be repeated")
    parser.add_argument("--column", help="only this column: a header's text or a letter")
    parser.add_argument("--age-column", help="the column of ages, where that is unclear")
    parser.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, where that is unclear")
    parser.add_argument("--measure", choices=get_args(Measure), help="what the figures are, where no header says")
    parser.add_argument("--per", type=int, choices=UNITS, help="the unit of the rates, such as 100 for percentages")
    parser.add_argument("--as", dest="kind", choices=get_args(SectionKind), help="read it for this kind of section")
    parser.add_argument("--register", action="store_true", help="read it as a register, whatever its headings")
    parser.add_argument("--date-order", choices=get_args(DateOrder), help="of a register's dates such as 01/02/1950")
    parser.add_argument("--all", action="store_true", help=f"show every table, not only the first {MOST_SHOWN}")


def _show(title: str, table: FoundTable) -> None:
    for keys in table.readings:
        lines = []
        try:
            for line in table.describe(keys):
                lines.append(line)
        except BadInput as error:
            lines.append(f"not read as it stands: {error}")
        print(f"\n{title}", *(f"  {line}" for line in lines), "", sep="\n")
        print(*(f"    {line}" for line in [table.header, *(book_line(*pair) for pair in keys.items())]), sep="\n")


def _show_register(file: InputFile, keys: dict[str, Any]) -> int:
    report, book_lines = inspect_register(file, keys, date.today())
    faults = report.all_faults()
    print(*list_in_words(report.record, "to be valued"), sep="\n")
    remarks = [*(f"warning: {text}" for text in dict.fromkeys(report.warnings)), *(f"fault: {text}" for text in faults)]
    print(*(f"  {remark}" for remark in remarks), "", *(f"    {line}" for line in book_lines), sep="\n")
    return 2 if faults else 0


def _show_tables(file: InputFile, keys: dict[str, Any], args: argparse.Namespace) -> None:
    found = inspect_tables(file, keys, args.kind, date.today().year)
    count = len(found.tables)
    print(f"{found.source}\n{count} table{'' if count == 1 else 's'}", *found.notes, sep="\n")
    most = None if args.all else MOST_SHOWN
    for number, matrix in enumerate(found.matrices[:most], 1):
        _show(f"Table by age and year {number}", matrix())
    for number, table in enumerate(found.tables[:most], 1):
        _show(f"Table {number}", table())
    if most and count > most:
        print(f"\n{count - most} more. Narrow them with --sheet, --sex, --year or --column, or add --all.")


def _named(name: str) -> tuple[InputFile, dict[str, Any]]:
    if is_address(name):
        return InputFolder(Path()).read(web_address(name)), {"url": name}
    return read_file(Path(name)), {"path": Path(name).as_posix()}


def run(args: argparse.Namespace) -> int:
    keys: dict[str, Any]
    if (number := args.file.removeprefix("soa:")).isdecimal() and not Path(args.file).exists():
        file, keys = InputFolder(Path()).soa(int(number)), {"soa": int(number)}
    else:
        file, keys = _named(args.file)
        of_list = keys | {key: value for key in ("sheet", "decimal", "date_order") if (value := getattr(args, key))}
        picks_a_table = args.kind or any(getattr(args, key) for key in FILTERS if key not in of_list)
        if args.register or args.date_order or (not picks_a_table and is_register(file, of_list)):
            return _show_register(file, of_list)
    _show_tables(file, keys | {key: value for key in FILTERS if (value := getattr(args, key))}, args)
    return 0
