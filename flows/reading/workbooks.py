"""xlsx, xls and ods files."""

import re
import zipfile
from collections.abc import Iterator

import fastexcel
import polars as pl

from tarifwerk.config.errors import BadInput
from tarifwerk.flows.inputs import InputFile
from tarifwerk.flows.reading.archives import open_zip
from tarifwerk.flows.reading.grid import Sheet, check_size, make_sheet

FILLED_CELL = r'<(?:\w+:)?c [^>]*?\br="[A-Z]{1,3}[0-9]{1,9}"(?:[^>]*[^/>])?>'


def _xlsx_extent(xml: str) -> tuple[int, int]:
    cells = pl.Series([xml]).str.extract_all(FILLED_CELL).explode()
    places = cells.str.extract_groups(r'\br="([A-Z]+)([0-9]+)"').struct.unnest().drop_nulls()
    if places.is_empty():
        return 0, 0
    letters = max(places["1"].unique(), key=lambda text: (len(text), text))
    width = sum((ord(char) - 64) * 26**power for power, char in enumerate(reversed(letters)))
    return places["2"].cast(pl.Int64).sort()[-1], width


def _ods_extent(xml: str) -> tuple[int, int]:
    """One row or cell of the XML may stand for any number of equal ones."""
    rows = height = width = 0
    for row in xml.split("<table:table-row")[1:]:
        repeats = re.search(r'rows-repeated="([0-9]{1,18})', row)
        rows += int(repeats[1]) if repeats else 1
        if (last_value := row.rfind("office:value")) >= 0:
            filled = row[: row.find(">", last_value)]
            more = sum(int(count) - 1 for count in re.findall(r'columns-repeated="([0-9]{1,18})', filled))
            height, width = rows, max(width, filled.count("<table:table-cell") + more)
    return height, width


def _check_extent(name: str, archive: zipfile.ZipFile) -> None:
    """The reader fills the whole rectangle up to the furthest cell, however few cells there are."""
    for member in archive.namelist():
        if re.search(r"worksheets/[^/]+\.xml$", member):
            check_size(name, *_xlsx_extent(archive.read(member).decode(errors="replace")))
        elif member == "content.xml":
            for table in archive.read(member).decode(errors="replace").split("</table:table>"):
                check_size(name, *_ods_extent(table))


def _cells(reader: fastexcel.ExcelReader, name: str) -> pl.DataFrame:
    sheet = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if not sheet.width or not sheet.height:
        return pl.DataFrame({"A": []}, schema={"A": pl.String})
    texts = sheet.to_polars()
    numbers = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    left_margin = sheet.selected_columns[0].absolute_index
    columns = [pl.Series(f"blank {index}", [None] * texts.height, pl.String) for index in range(left_margin)]
    for text, number in zip(texts, numbers, strict=True):
        # As text, the reader rounds numbers to nine decimals.
        is_rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        columns.append(number.cast(pl.String).zip_with(is_rounded, text))
    return pl.DataFrame(columns)


def read_workbook(file: InputFile, prefix: str = "") -> Iterator[Sheet]:
    if file.content.startswith(b"PK"):
        with open_zip(file) as archive:
            _check_extent(file.name, archive)
    try:
        reader = fastexcel.read_excel(file.content)
        for name in reader.sheet_names:
            cells = _cells(reader, name)
            check_size(file.name, *cells.shape)
            yield make_sheet(prefix + name, cells)
    except fastexcel.FastExcelError as error:
        raise BadInput(
            f"{file.name}: the workbook is damaged or has a password ({str(error).splitlines()[0]}). "
            "Save it again as xlsx with no password."
        ) from None
