"""Text whose cells are parted by a separator, or aligned with spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import polars as pl

from tarifwerk.config.errors import BadInput

from ..inputs import InputFile
from .grid import Sheet, check_size, make_sheet
from .text import decode_text
from .web_pages import page_rows

SAMPLE_CHARACTERS = 2**17
LARGE_TEXT = 2**20
QUOTED = re.compile(r'"(?:[^"]|"")*"')
# An age in words, such as "100 and older", is one cell even where single spaces part the cells.
SPACED_CELL = r'"[^"]*"|[^\s"]*\d(?: [^\W\d][^\s\d]*)+(?= |$)|\S+'
WIDE_CELL = r"(?<!\S)\d{1,3}(?: \d{3})+(?:[.,]\d+)?(?!\S)|\d+ [-–] \d+(?!\S)|" + SPACED_CELL
LEADER = re.compile(r"(?m)^( *\d\S*?(?: [a-z]+)*)((?: ?\.){4,})")
LATER_LEADER = re.compile(r"(?<= )(\d{1,3})((?: ?\.){4,})(?= *\d)")  # in a second panel
FIGURE = re.compile(r" *[-+]?\d[-\d.,/ ]*")  # or a date
PHRASE = re.compile(r"\S+(?: \S+)*")


def _separator(text: str) -> str | None:
    """The first of tab, semicolon, bar and comma that most lines with figures hold outside quotes."""
    if declared := re.match(r'"?sep=(.)"?\n', text):
        return declared[1]
    lines = [QUOTED.sub("0", line) for line in text[:SAMPLE_CHARACTERS].split("\n")]
    figures = [line for line in lines if re.search(r"(?:^|[\t;|, ])[-.]?\d", line)]
    # Notes are left out, as a short table may have more notes than rows.
    figures = [line for line in figures if len(re.findall(r"[^\W\d] [^\W\d]", line)) < 2] or figures or lines
    for separator in "\t;|,":
        holding = [line for line in figures if separator in line]
        if len(holding) * 2 < len(figures) or not holding:
            continue
        if separator == "," and _commas_lie_in_numbers(lines, holding):
            return None
        return separator
    return None


def _commas_lie_in_numbers(lines: Sequence[str], holding: Sequence[str]) -> bool:
    usual = Counter(line.count(",") for line in holding).most_common(1)[0][0]
    if any(line.count(",") == usual and re.search(r",[^\W\d]", line) for line in lines):
        return False
    return sum(bool(re.match(r"[^,]*\d[^,]* \d+,\d", line)) for line in holding) * 2 > len(holding)


def _frame(name: str, rows: Sequence[Sequence[str]]) -> pl.DataFrame:
    width = max([1, *map(len, rows)])
    check_size(name, len(rows), width)
    padded = [[*row, *[""] * (width - len(row))] for row in rows]
    return pl.DataFrame(padded, schema={str(index): pl.String for index in range(width)}, orient="row")


def _separated(name: str, text: str, separator: str) -> pl.DataFrame:
    if len(text) > LARGE_TEXT:
        counts = pl.Series([text]).str.split("\n").explode().str.count_matches(separator, literal=True)
        width = int(counts.sort()[-1]) + 1
        check_size(name, len(counts), width)
        # A first line of full width keeps polars from judging the width by a title.
        content = (separator * (width - 1) + "\n" + text).encode()
        # Polars is quick but refuses stray quotes, which the csv module takes as Excel does.
        with suppress(pl.exceptions.PolarsError):
            return pl.read_csv(content, has_header=False, separator=separator, infer_schema=False)[1:]
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return _frame(name, list(reader))
    except csv.Error:
        raise BadInput(f'{name}: near line {reader.line_num} a " is not closed. Remove or close it.') from None


def _refuse_swallowed_rows(name: str, frame: pl.DataFrame, separator: str) -> None:
    """A ditto mark or a stray quote opens a cell that runs on to the next one, and the rows between vanish in it."""
    broken = frame.with_row_index("row", 1).filter(pl.any_horizontal(pl.exclude("row").str.contains("\n")))
    rows = []
    for number, *cells in broken.iter_rows():
        width = max(index for index, cell in enumerate(cells) if cell)
        if any(FIGURE.fullmatch(cell or "") for cell in cells) and any(
            cell.count(separator) >= width
            and cell.partition("\n")[0].count(separator) < len(cells) - index  # the rest of its own row
            and sum(bool(FIGURE.fullmatch(part)) for part in re.split(f"[{re.escape(separator)}\n]", cell)) > 1
            for index, cell in enumerate(cells)
            if cell and "\n" in cell
        ):
            rows.append(str(number))
    if rows:
        raise BadInput(
            f'{name}: row{"s" * (len(rows) > 1)} {", ".join(rows[:10])}: a " opens a cell that swallows the next '
            "line. If it is a ditto mark, write the value out. If not, remove or close it."
        )


def _placed(cells: Sequence[re.Match[str]], columns: Sequence[re.Match[str]]) -> list[str]:
    """Puts each cell of a short line into the column that it stands over."""
    row = [""] * len(columns)
    for cell in cells:
        distances = [max(column.start(), cell.start()) - min(column.end(), cell.end()) for column in columns]
        nearest = distances.index(min(distances))
        row[nearest] = f"{row[nearest]} {cell[0]}".strip()
    return row


def _stand_under(cells: Sequence[re.Match[str]], columns: Sequence[re.Match[str]]) -> bool:
    return len(cells) == len(columns) and all(
        cell.start() < column.end() and column.start() < cell.end() for cell, column in zip(cells, columns, strict=True)
    )


def _is_prose(phrase: re.Match[str], columns: Sequence[re.Match[str]]) -> bool:
    """A title starts at the margin and runs on over the second column."""
    return len(columns) > 1 and phrase.start() <= columns[0].start() and phrase.end() > columns[1].start()


def _aligned(name: str, text: str) -> pl.DataFrame:
    check_size(name, text.count("\n"), 10)  # lines are split one by one here, so fewer are allowed
    # Printed tables lead the eye from each age to its figures by dots. Elsewhere dots are missing figures.
    if len(LEADER.findall(text)) > 0.9 * len(re.findall(r"(?m)^ *\d", text)):
        for leader in (LEADER, LATER_LEADER):
            text = leader.sub(lambda found: found[1] + " " * len(found[2]), text)
    lines = text.expandtabs().split("\n")
    is_figures = [len(re.findall(r"(?<!\S)[-.]?\d", line)) * 2 >= max(len(line.split()), 1) for line in lines]
    is_wide = sum("  " in line.strip() for line in lines) * 2 > sum(is_figures)
    pattern = re.compile(WIDE_CELL if is_wide else SPACED_CELL)
    split = [list(pattern.finditer(line)) for line in lines]
    counts = Counter(len(cells) for cells, figures in zip(split, is_figures, strict=True) if figures)
    # The widest of the common lines, since a column may be blank at most ages.
    width = max((count for count, times in counts.items() if times * 10 >= counts.total()), default=1)
    columns = next((cells for cells, ok in zip(split, is_figures, strict=True) if ok and len(cells) == width), [])
    rows = []
    for line, cells, figures in zip(lines, split, is_figures, strict=True):
        phrases = list(PHRASE.finditer(line))
        if figures and len(cells) < width and _stand_under(words := list(re.finditer(r"\S+", line)), columns):
            cells = words  # wide figures have narrowed the gap between two columns to one space
        if figures and len(cells) == width:
            columns = cells
        if not figures and len(phrases) == width:
            cells = phrases
        if len(cells) == width or (figures and (len(cells) > width or not is_wide)):
            rows.append([cell[0].strip('"') for cell in cells])
        elif len(cells) == width - 1 and all(cell[0].startswith('"') for cell in cells):
            rows.append(["", *(cell[0].strip('"') for cell in cells)])  # R writes no header over its row names
        elif is_wide and columns and (figures or (len(phrases) > 1 and not _is_prose(phrases[0], columns))):
            rows.append(_placed(cells if figures else phrases, columns))
        else:
            rows.append([line])
    return _frame(name, rows)


def read_delimited(file: InputFile, name: str = "") -> Sheet:
    text = decode_text(file)
    if re.match(r"\s*<", text) and re.search(r"(?i)<t[dh][\s>]", text):
        return make_sheet(name, _frame(file.name, page_rows(file.name, text)), "<")
    if re.match(r"\s*(?:<[!?a-zA-Z]|%PDF|\{\s*\"|\[\s*\{)", text):
        raise BadInput(
            f"{file.name}: PDF, JSON, XML other than XTbML and web pages with no table are not read. Save it as CSV."
        )
    if "·" in text:
        text = re.sub(r"(?<![^\W\d])·(?=\d)", ".", text)  # the raised decimal point of British print
    if re.match(r'(?:"(?:[^"\n]|"")*[,;](?:[^"\n]|"")*"\n){3}', text):
        # A spreadsheet that expects another separator saves each line as one quoted cell.
        text = re.sub(r'(?m)^"(.*)"$', lambda line: line[1].replace('""', '"'), text)
    separator = _separator(text)
    if separator == "\t" and re.match(r"\w+(?:,\w+)+\\\w+\s*\t", text):
        # SDMX's TSV packs a row's keys into its first cell, parted by commas.
        text = text.replace(",", "\t")
    frame = _separated(file.name, text, separator) if separator else _aligned(file.name, text)
    if separator and '"' in text:
        _refuse_swallowed_rows(file.name, frame, separator)
    return make_sheet(name, frame, separator or " ")
