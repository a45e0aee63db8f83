"""Text files, above all those whose cells are parted by a separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import polars as pl

from tarifwerk.config.errors import BadInput

from ..inputs import InputFile
from .aligned import aligned_rows
from .grid import Sheet, check_size, make_sheet
from .text import decode_text
from .web_pages import page_rows

SAMPLE_CHARACTERS = 2**17
LARGE_TEXT = 2**20
QUOTED = re.compile(r'"(?:[^"]|"")*"')
FIGURE = re.compile(r" *[-+]?\d[-\d.,/ ]*")  # or a date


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
    frame = _separated(file.name, text, separator) if separator else _frame(file.name, aligned_rows(file.name, text))
    if separator and '"' in text:
        _refuse_swallowed_rows(file.name, frame, separator)
    return make_sheet(name, frame, separator or " ")
