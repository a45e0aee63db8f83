"""The release's Excel workbook: its contents, every tariff, the basis, and the other tables that are small enough."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from tarifwerk.config.dictionary import BESIDE_TARIFF, Column, Table
from tarifwerk.config.errors import BadInput, suggestion
from tarifwerk.config.limits import EXCEL_ROWS

from ..store.manifest import StoredFile
from ..store.release import Release, sha256_of
from ..store.staging import durable_file
from . import wording
from .columns import heading, meaning, table_heading
from .display import Display
from .excel import Workbook, new_workbook
from .plan_words import Terms
from .sheets import TableSheets, key_across, sheet_values

# Excel needs minutes to open more prices than this.
MOST_PRICES = 20_000_000
# A table that is no tariff goes in unasked if it has at most this many values.
SMALL_TABLE = 250_000
# Tables that stand behind the prices, and that few readers look for.
BACKGROUND = ("working", "survival_paths")
TITLE_ROWS = 2
LONGEST_REMARK = 400


class Worksheet(NamedTuple):
    name: str
    of_table: TableSheets
    figure: Column | None


def chosen_tables(tables: Mapping[str, Table], names: Sequence[str]) -> list[Table]:
    """A plan's name stands for its tariff."""
    chosen = {}
    for name in names:
        if not (table := tables.get(name) or tables.get(f"tariff_{name}")):
            raise BadInput(f'output.sheets: the book gives no table "{name:.64}". {suggestion(name[:64], tables)}')
        if table.personal:
            raise BadInput(f"output.sheets: {name} holds personal data, and the workbook is given out. Remove it.")
        chosen[table.name] = table
    return list(chosen.values())


def refuse_large_workbook(
    partitions: Iterable[tuple[Table, int, Mapping[str, Sequence[Any]]]], chosen: Sequence[Table] | None
) -> None:
    """Takes each file's table, rows and axes, which are all known before any work is done."""
    counts, tables, keys = Counter[str](), dict[str, Table](), dict[str, dict[str, set[Any]]]()
    for table, count, axes in partitions:
        if table.name in (one.name for one in chosen) if chosen else table.kind == "tariff":
            counts[table.name] += count
            tables[table.name] = table
            for name, values in axes.items():
                keys.setdefault(table.name, {}).setdefault(name, set()).update(values)
    cure = 'Give it fewer rates, modes or ages, or choose other `sheets`, or remove "xlsx" from formats under [output].'
    prices = Counter[str]()
    for name, table in tables.items():
        place = f"plans.{table.metadata['plan']}" if table.kind == "tariff" else f"output.sheets: {name}"
        axes = {key: [*values] for key, values in keys.get(name, {}).items()}
        across, prices[place] = key_across(table, axes), counts[name] * len(table.values)
        rows = counts[name] // len(axes[across]) if across in axes else 0 if across else counts[name]
        if rows + TITLE_ROWS >= EXCEL_ROWS:
            raise BadInput(f"{place}: its sheet needs {rows:,} rows, and Excel has {EXCEL_ROWS:,}. {cure}")
    if prices.total() > MOST_PRICES:
        raise BadInput(
            f"{prices.most_common(1)[0][0]}: with this the workbook holds {prices.total():,} prices, "
            f"and the limit is {MOST_PRICES:,}. {cure}"
        )


def _usual_tables(staged: Release) -> Iterator[Table]:
    for table in sorted(staged.tables.values(), key=lambda one: (one.kind != "tariff", one.kind not in BESIDE_TARIFF)):
        is_small = staged.rows(table.name) * max(1, len(table.values)) <= SMALL_TABLE
        if not table.personal and table.kind not in BACKGROUND and (is_small or table.kind == "tariff"):
            yield table


def _sheet_name(display: Display, table: Table, figure: Column | None) -> str:
    """In English it is the table's own, which a formula may refer to."""
    if display.language == "en":
        name = table.name.removeprefix("tariff_") if table.kind == "tariff" else table.name
        short = figure and figure.name.replace("annual_contribution", "annual").replace("_premium", "")
    else:
        kind, _, own = table_heading(display, table).partition(": ")
        name, short = own if own and figure else f"{kind} {own}".strip(), figure and heading(display, table, figure)
    return f"{name[: max(10, 30 - len(short))]} {short}" if short else name


def _basis(display: Display, staged: Release, tables: Sequence[Table]) -> Iterator[tuple[str, Terms]]:
    _ = display.gettext
    if terms := wording.general_terms(display, staged):
        yield _("Rates and methods"), terms
    for table in tables:
        meanings = [(heading(display, table, column), meaning(display, column)) for column in sheet_values(table)]
        yield table_heading(display, table), wording.table_terms(display, staged, table) + meanings
    for name, record in staged.manifest.mortality.items():
        yield f"{_('Mortality')}: {name}", wording.mortality_terms(display, record)
    yield from wording.curve_and_rate_terms(display, staged)


def _add_contents(workbook: Workbook, staged: Release, name: str, basis: str, sheets: Sequence[Worksheet]) -> None:
    display = Display.of(staged)
    _, included = display.gettext, {sheet.of_table.table.name for sheet in sheets}
    listed = [(basis, _("The plans' terms, the methods, the mortality tables and the columns' meanings"))]
    listed += [(sheet.name, sheet.of_table.title(sheet.figure)) for sheet in sheets]
    others = [
        (table.name, _("{title}. Rows: {count}", title=table_heading(display, table), count=display.number(rows)))
        for table in staged.tables.values()
        if table.name not in included and not table.personal and (rows := staged.rows(table.name))
    ]
    sections = [(_("Contents"), listed), *([(_("In the release's files alone"), others)] if others else [])]
    workbook.add_terms(name, staged.manifest.title, sections, links=[sheet for sheet, _title in listed])


def write_workbooks(staged: Release, names: Sequence[str] | None = None) -> list[StoredFile]:
    """Nothing in the workbook depends on the version or the day, so the same book gives the same bytes."""
    chosen, display = chosen_tables(staged.tables, names or ()), Display.of(staged)
    refuse_large_workbook(
        ((staged.tables[one.table], one.rows, one.axes) for one in staged.manifest.partitions), chosen
    )
    tables, name = chosen or list(_usual_tables(staged)), f"xlsx/{staged.book}.xlsx"
    path = staged.path / name
    with durable_file(path) as file, new_workbook(file, display.locale, staged.manifest.title) as workbook:
        contents, basis = map(workbook.sheet_name, (display.gettext("Contents"), display.gettext("Basis")))
        sheets = [
            Worksheet(workbook.sheet_name(_sheet_name(display, of_table.table, figure)), of_table, figure)
            for of_table in (TableSheets(display, staged, table) for table in tables)
            for figure in of_table.figures
        ]
        _add_contents(workbook, staged, contents, basis, sheets)
        workbook.add_terms(basis, staged.manifest.title, _basis(display, staged, tables))
        for sheet in sheets:
            table = sheet.of_table.table
            remark = wording.summary(display, staged, table) if table.kind == "tariff" else ""
            sheet.of_table.write(workbook, sheet.name, sheet.figure, remark * (len(remark) <= LONGEST_REMARK))
    return [StoredFile(name, path.stat().st_size, sha256_of(path))]
