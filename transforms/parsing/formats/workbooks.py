"""xlsx, xls and ods files."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache
from typing import Any

import fastexcel
import polars as pl

from tarifwerk.config.errors import BadInput

from ..inputs import InputFile
from .grid import Sheet, check_size, make_sheet
from .numbers import POINT_OR_THOUSANDS
from .workbook_xml import checked_and_marked

# The reader's names of Excel's errors.
ERRORS = {"Div0": "#DIV/0!", "NA": "#N/A", "Name": "#NAME?", "Null": "#NULL!", "Num": "#NUM!", "Ref": "#REF!"}
# Spreadsheets count days from here. The reader allows for Excel's 29 February 1900 before that day too.
DAY_ZERO = datetime(1899, 12, 30)
TIMESTAMP = "%Y-%m-%d %H:%M:%S"


def _texts(sheet: fastexcel.ExcelSheet) -> list[pl.Series]:
    cells, errors = sheet.to_arrow_with_errors()
    by_column: dict[int, dict[int, str]] = defaultdict(dict)
    for error in errors.errors if errors else ():
        row, column = error.offset_position
        kind = re.search(r"Error\((\w+)\)|$", error.detail)
        by_column[column][row] = ERRORS.get(kind[1] if kind else "", "#VALUE!")
    return [
        texts.scatter(list(found), list(found.values())) if (found := by_column.get(index)) else texts
        for index, texts in enumerate(pl.DataFrame(cells))
    ]


def _sheet(reader: fastexcel.ExcelReader, name: str, prefix: str) -> Sheet:
    def load(kind: Any) -> fastexcel.ExcelSheet:
        return reader.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind)

    # A cell is null in a type that it does not have. Only a day has a duration, and no text has a truth value.
    typed = cache(lambda kind: load(kind).to_polars().get_columns())
    sheet = load("string")
    if not sheet.width or not sheet.height:
        return make_sheet(prefix + name, pl.DataFrame({"A": []}, schema={"A": pl.String}))
    left_margin = sheet.selected_columns[0].absolute_index
    columns = [pl.Series(f"blank {index}", [None] * sheet.height, pl.String) for index in range(left_margin)]
    figures_as_text: set[str] = set()
    for index, text in enumerate(_texts(sheet)):
        # As text, the reader rounds numbers to nine decimals.
        number = typed("float")[index]
        text = number.cast(pl.String).zip_with((text.cast(pl.Float64, strict=False) != number).fill_null(False), text)
        if (is_unclear := text.str.strip_chars().str.contains(POINT_OR_THOUSANDS)).any():
            figures_as_text.update(text.filter(is_unclear & typed("boolean")[index].is_null()).str.strip_chars())
        if text.str.contains(r"^1[0-8]\d\d-\d\d-\d\d ").any():
            days = text.str.to_datetime(TIMESTAMP, strict=False)
            is_late = (days.dt.date() <= DAY_ZERO.date()) & typed("duration")[index].is_not_null()
            text = (days - timedelta(days=1)).dt.to_string(TIMESTAMP).zip_with(is_late.fill_null(False), text)
        columns.append(text)
    return make_sheet(prefix + name, pl.DataFrame(columns), figures_as_text=figures_as_text)


def read_workbook(file: InputFile, prefix: str = "") -> Iterator[Sheet]:
    content = checked_and_marked(file) if file.content.startswith(b"PK") else file.content
    try:
        reader = fastexcel.read_excel(content)
        for name in reader.sheet_names:
            sheet = _sheet(reader, name, prefix)
            check_size(file.name, *sheet.cells.shape)
            yield sheet
    except fastexcel.FastExcelError as error:
        raise BadInput(
            f"{file.name}: the workbook is damaged or has a password ({str(error).splitlines()[0]}). "
            "Save it again as xlsx with no password."
        ) from None
