"""The XML of xlsx and ods files, for what the workbook reader does not tell: their extent, and cells with no value."""

import io
import re
import zipfile

import polars as pl

from ..inputs import InputFile
from .archives import open_zip
from .grid import check_size
from .numbers import NO_STORED_VALUE

FILLED_CELL = r'<(?:\w+:)?c [^>]*?\br="[A-Z]{1,3}[0-9]{1,9}"(?:[^>]*[^/>])?>'
XLSX_FORMULA = re.compile(
    r"<(?P<ns>\w+:|)c(?P<attributes>(?: [^<>]*)?)(?<!/)>\s*<(?P=ns)f\b[^<>]*(?:/>|>[^<]*</(?P=ns)f>)\s*"
    r"(?:<(?P=ns)v\s*/>|<(?P=ns)v>(?P<value>0?)</(?P=ns)v>)?\s*</(?P=ns)c>"
)
ODS_FORMULA = re.compile(
    r"<table:table-cell(?P<attributes> [^<>]*?\btable:formula=[^<>]*?)(?:/>|>(?P<shown>.*?)</table:table-cell>)",
    re.DOTALL,
)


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


def _xlsx_marked(xml: str, zeros_are_placeholders: bool) -> str:
    def marked(cell: re.Match[str]) -> str:
        is_empty_text = cell["value"] != "0" and 't="str"' in cell["attributes"] and f"<{cell['ns']}v" in cell[0]
        if is_empty_text or (cell["value"] == "0" and not zeros_are_placeholders):
            return cell[0]
        ns, attributes = cell["ns"], re.sub(r' t="\w*"', "", cell["attributes"])
        return f'<{ns}c{attributes} t="str"><{ns}v>{NO_STORED_VALUE}</{ns}v></{ns}c>'

    return XLSX_FORMULA.sub(marked, xml) if "</f>" in xml or ":f>" in xml else xml


def _ods_marked(xml: str) -> str:
    def marked(cell: re.Match[str]) -> str:
        is_error = 'value-type="error"' in cell["attributes"]
        if not is_error and ("office:value-type" in cell["attributes"] or cell["shown"]):
            return cell[0]
        shown = re.search(r"#[\w/]+[!?]?", cell["shown"] or "")
        text = (shown[0] if shown else "#VALUE!") if is_error else NO_STORED_VALUE
        repeats = "".join(re.findall(r' table:number-columns-repeated="\d+"', cell["attributes"]))
        return f'<table:table-cell{repeats} office:value-type="string"><text:p>{text}</text:p></table:table-cell>'

    return ODS_FORMULA.sub(marked, xml) if "table:formula" in xml else xml


def checked_and_marked(file: InputFile) -> bytes:
    """The workbook, with a text in each cell that the reader would take for blank though it is not.

    The reader fills the whole rectangle up to the furthest cell, so that rectangle must be within the limits.
    """
    with open_zip(file) as archive:
        names, changed = archive.namelist(), {}
        # A program that cannot calculate stores 0 for each formula, and asks the spreadsheet to do it on opening.
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
        is_uncalculated = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', settings))
        for name in names:
            if re.search(r"worksheets/[^/]+\.xml$", name):
                marked = _xlsx_marked(xml := archive.read(name).decode(errors="replace"), is_uncalculated)
                check_size(file.name, *_xlsx_extent(marked))
            elif name == "content.xml":
                marked = _ods_marked(xml := archive.read(name).decode(errors="replace"))
                for table in marked.split("</table:table>"):
                    check_size(file.name, *_ods_extent(table))
            else:
                continue
            if marked != xml:
                changed[name] = marked.encode()
        if not changed:
            return file.content
        with zipfile.ZipFile(content := io.BytesIO(), "w") as copy:
            for name in dict.fromkeys(names):
                copy.writestr(name, changed.get(name) or archive.read(name))
    return content.getvalue()
