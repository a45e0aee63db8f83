"""Finds a list below its headings, and says which of its sheets, columns and rows are read."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from tarifwerk.config.errors import BadInput, suggestion
from tarifwerk.config.studies.records import MEANINGS, FileLayout

from ...studies.list_report import ListReport, places_of, quoted
from ..formats.grid import Sheet
from ..tables.ages import plain
from .cells import FIGURE_OR_DATE, Listing
from .headings import column_meant, life_meant, second_choice, words_of
from .unmapped_columns import FOR_GROUPS, UnmappedColumn, unread_column

HEADING_ROWS = 50
FIGURES_IN_ROW = pl.sum_horizontal(pl.exclude("file_row").str.contains(FIGURE_OR_DATE))


@dataclass(frozen=True)
class ListKind:
    """The columns that a kind of list can have."""

    columns: Collection[str]
    suffices: Callable[[set[str]], bool]
    needless: Collection[str] = ()  # known, and of no use to this study
    on_request: Collection[str] = ()  # read only where the book names their heading


def chosen_sheets(sheets: list[Sheet], layout: FileLayout) -> list[Sheet]:
    if layout.sheet is None:
        return sheets
    if chosen := [sheet for sheet in sheets if sheet.name.casefold() == layout.sheet.casefold()]:
        return chosen
    raise BadInput(f'there is no sheet "{layout.sheet}". {suggestion(layout.sheet, (s.name for s in sheets))}')


def _rows_like_records(cells: pl.DataFrame, least: int = 2) -> pl.DataFrame:
    return cells.with_row_index("file_row", 1).filter(least <= FIGURES_IN_ROW)


def note_sheets(report: ListReport, sheets: Sequence[Sheet], read: Sequence[Sheet]) -> None:
    others = [sheet for sheet in sheets if sheet not in read and sheet.cells.count().sum_horizontal().item()]
    report.sheets = [sheet.name for sheet in read if sheet.name]
    report.unread_sheets = [sheet.name for sheet in others]
    doubtful = [quoted(sheet.name) for sheet in others if _rows_like_records(sheet.cells.head(1000)).height]
    if doubtful and report.layout.sheet is None:
        report.warnings.append(
            f"not read, but with rows of figures or dates: sheet {', '.join(doubtful)}. If they belong to the list, "
            f"move them into it or give them a section of their own. Then write sheet = {quoted(read[0].name)}."
        )


def is_named(text: str, letter: str, heading: str | None) -> bool:
    """Whether a book's text means this column: by its heading's words, or as in "column F"."""
    if plain(text) == f"column {letter.lower()}":
        return True
    return bool(heading) and (words_of(text) or text) == (words_of(heading or "") or heading)


def _meaning(letter: str, heading: str | None, layout: FileLayout, kind: ListKind) -> str | None:
    for stated, text in layout.columns.items():
        if text and is_named(text, letter, heading):
            return stated
    if not heading or not any(map(str.isalpha, heading)) or any(is_named(t, letter, heading) for t in layout.ignore):
        return None
    name = next((name for name in kind.columns if words_of(name) == words_of(heading)), None) or column_meant(heading)
    # In a register such a column holds names.
    if name is None and "birth_x" not in kind.columns and (life := life_meant(heading)):
        name = f"age_{life}"
    if name is None and "birth_x" in kind.columns:
        name = second_choice(heading)
    return name if name in kind.columns and name not in (*layout.columns, *kind.on_request) else None


def _candidate_rows(sheet: Sheet, layout: FileLayout, kind: ListKind) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row that may be the headings, with our names by the column's letter."""
    for index, row in enumerate(sheet.cells.head(HEADING_ROWS).iter_rows(named=True)):
        if any(row.values()):
            names = {letter: _meaning(letter, text, layout, kind) for letter, text in row.items()}
            first = {letter: name for letter, name in names.items() if name and not second_choice(row[letter] or "")}
            yield (
                index,
                {
                    letter: name
                    for letter, name in names.items()
                    if name and (letter in first or name not in first.values())
                },
            )


def likely_headings(sheets: Sequence[Sheet], layout: FileLayout, kind: ListKind) -> dict[str, str | None]:
    """Of a file with no list: the row of words that has most known headings, with our name of each."""
    rows: list[dict[str, str | None]] = [{}]
    for sheet in sheets:
        with_figures = set(_rows_like_records(sheet.cells.head(HEADING_ROWS), least=1)["file_row"] - 1)
        for index, names in _candidate_rows(sheet, layout, kind):
            texts = {letter: text for letter, text in sheet.cells.row(index, named=True).items() if text}
            if index not in with_figures and (names or not any(map(str.isdigit, "".join(texts.values())))):
                rows.append({text: names.get(letter) for letter, text in texts.items()})
    return max(rows, key=lambda row: (sum(map(bool, row.values())), len(row)))


def _letters(report: ListReport, index: int, texts: dict[str, str | None], names: dict[str, str]) -> dict[str, str]:
    """The one column of each name."""
    letters: dict[str, str] = {}
    for letter, name in names.items():
        if (first := letters.setdefault(name, letter)) != letter:
            is_twin = texts[first] == texts[letter]
            one, other = (f"column {each}" if is_twin else texts[each] or "" for each in (first, letter))
            report.faults.append(
                f'row {index + 1}: both "{one}" and "{other}" could be the column {name}. '
                f"Rename one, or choose it, as in {report.columns_line(name, one)}."
            )
    headings = list(filter(None, texts.values()))
    for name, text in report.layout.columns.items():
        if text and name not in letters:
            report.faults.append(f'columns.{name}: no column is headed "{text}". {suggestion(text, headings)}')
    for text in report.layout.ignore:
        if not (named := [letter for letter in texts if is_named(text, letter, texts[letter])]):
            report.warnings.append(f'ignore: no column is headed "{text}". {suggestion(text, headings)}')
        elif set(named) & set(letters.values()):
            report.faults.append(f'"{text}" stands in both `columns` and `ignore`. Remove it from one.')
    return letters


def left_unread(
    report: ListReport, letter: str, heading: str | None, cells: pl.Series, needless: Collection[str] = ()
) -> UnmappedColumn:
    layout, meant = report.layout, column_meant(heading or "")
    if any(is_named(text, letter, heading) for text in layout.ignore) or layout.columns.get(meant or "") == "":
        return unread_column(letter, heading, cells, "ignored")
    if any(is_named(text, letter, heading) for text in layout.grouped_by):
        return unread_column(letter, heading, cells, FOR_GROUPS)
    return unread_column(letter, heading, cells, "not needed" if meant in needless else None)


def _texts(cells: pl.DataFrame) -> list[str]:
    return [text for row in cells.head(HEADING_ROWS).iter_rows() for text in row if text]


def _listing(sheet: Sheet, report: ListReport, kind: ListKind, index: int, names: dict[str, str]) -> Listing:
    texts = sheet.cells.row(index, named=True)
    letters = _letters(report, index, texts, names)
    headings = {name: texts[letter] or f"column {letter}" for name, letter in letters.items()}
    report.headings, meanings = headings, dict.fromkeys(report.axes, "the value of that axis") | MEANINGS
    if "entry" not in letters and "birth_x" in kind.columns:
        meanings |= {name: text.replace("at entry", "on the section's date") for name, text in meanings.items()}
    report.columns += [
        {"place": f"column {letter}", "heading": texts[letter] or "", "read_as": name, "meaning": meanings[name]}
        for name, letter in letters.items()
    ]
    if (above := _rows_like_records(sheet.cells.head(index), least=3)).height:
        report.warnings.append(
            f"not read, but with figures or dates: {places_of(above)}, above the headings in row {index + 1}. "
            "Move what belongs to the list below them, and remove the rest."
        )
    body = sheet.cells.with_row_index("file_row", 1)[index + 1 :]
    body = body.filter(pl.any_horizontal(pl.exclude("file_row").is_not_null()))
    report.rows_read += body.height
    last = max(place for place, letter in enumerate(texts) if texts[letter] or letter in names)
    if sheet.separator and (beyond := sheet.cells.columns[last + 1 :]):
        # One separator too many shifts every later cell into the wrong column.
        report.refuse(
            body,
            pl.any_horizontal(pl.col(beyond).is_not_null()),
            f'it has more cells than there are headings. Add one, or quote a cell that holds "{sheet.separator}".',
        )
    notes = body.filter(FIGURES_IN_ROW == 0)
    report.refuse(
        notes,
        (pl.col("file_row") == index + 2) & pl.any_horizontal(pl.col(list(letters.values())).is_not_null()),
        "it has no figure or date. If it is a second row of headings, first add each of its cells to the heading "
        'above, as in "Pension per month". Then remove it.',
    )
    rows = report.usable(body).filter(pl.any_horizontal(pl.col(list(letters.values())).is_not_null()))
    if rows.is_empty():
        raise BadInput(f"there is no row below the headings in row {index + 1}. Add the list.")
    report.left_out["nothing in a column that is read"] += body.height - rows.height
    unread = [
        left_unread(report, letter, heading, rows[letter], kind.needless)
        for letter, heading in texts.items()
        if letter not in letters.values() and (heading or rows[letter].count())
    ]
    cells = rows.select("file_row", **letters)
    return Listing(
        sheet, report, cells, headings, unread, _texts(sheet.cells.head(index)), _texts(notes.drop("file_row"))
    )


def find_listing(sheets: list[Sheet], report: ListReport, kind: ListKind) -> Listing | None:
    """Below the first row of a sheet whose headings suffice. Only one of the sheets may have such a row."""
    for name in report.layout.columns:
        if name not in kind.columns:
            raise BadInput(f'columns: unknown key "{name}". {suggestion(name, kind.columns)}')
    found = []
    for sheet in chosen_sheets(sheets, report.layout):
        for index, names in _candidate_rows(sheet, report.layout, kind):
            if kind.suffices(set(names.values())):
                found.append((sheet, index, names))
                break
    if len(found) > 1:
        names_found = " or ".join(quoted(sheet.name) for sheet, _, _ in found)
        raise BadInput(
            f"several sheets hold such a list, and a section reads one. Add sheet = {names_found}, "
            "and give each other one that counts a section of its own."
        )
    for sheet, index, names in found:
        note_sheets(report, sheets, [sheet])
        return _listing(sheet, report, kind, index, names)
    return None
