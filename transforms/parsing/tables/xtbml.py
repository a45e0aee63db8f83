"""The Society of Actuaries' two formats, XTbML and its CSV, parsed into one form."""

import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import MAX_XML_BYTES

from ..formats.grid import Sheet
from ..formats.text import decode_text
from ..inputs import InputFile


@dataclass
class SubTable:
    """`values` is keyed by the row and the column, which is 1 where there is only one."""

    description: str = ""
    scaling: str = "0"
    axes: list[str] = field(default_factory=list)
    values: dict[tuple[int, int], str] = field(default_factory=dict)


@dataclass
class Document:
    identity: str
    name: str
    content: str
    provider: str
    parts: list[SubTable]


def is_xtbml(file: InputFile) -> bool:
    return bool(re.search(rb"<(?:\w+:|!DOCTYPE )?XTbML", file.content[:8192].replace(b"\0", b"")))


def _whole(text: str | None) -> int:
    if not (whole := re.fullmatch(r"(-?[0-9]{1,9})(?:[.,]0*)?", (text or "").strip())):
        raise BadInput(f"{text or ''!r} stands where an age, a year or a duration belongs. Correct it.")
    return int(whole[1])


def _add(part: SubTable, row: str | None, column: str | None, text: str | None) -> None:
    if text and text.strip():
        if (key := (_whole(row), _whole(column))) in part.values:
            raise BadInput(f"duplicate age {key[0]}. Remove one.")
        part.values[key] = text.strip()


def _text(element: Element, tag: str) -> str:
    return " ".join((element.findtext(f".//{{*}}{tag}") or "").split())


def parse_xml(file: InputFile) -> Document:
    if len(file.content) > MAX_XML_BYTES:
        raise BadInput(f"the XML is over the limit of {MAX_XML_BYTES // 2**20} MB. Save only what is needed.")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", decode_text(file)))
    except DefusedXmlException:
        raise BadInput("the XML defines entities, which may expand without limit. Remove its DOCTYPE.") from None
    except ParseError as error:
        raise BadInput(f"the XML is damaged ({error}). Fetch it again.") from None
    parts = []
    for table in root.findall("{*}Table"):
        axes = [_text(axis, "AxisName") for axis in table.findall(".//{*}AxisDef")]
        parts.append(part := SubTable(_text(table, "TableDescription"), _text(table, "ScalingFactor") or "0", axes))
        for axis in table.findall("{*}Values/{*}Axis"):
            for cell in axis.findall(".//{*}Y"):
                row, column = (axis.get("t"), cell.get("t")) if "t" in axis.attrib else (cell.get("t"), "1")
                _add(part, row, column, cell.text)
    tags = ("TableIdentity", "TableName", "ContentType", "ProviderName")
    identity, name, content, provider = (_text(root, tag) for tag in tags)
    return Document(identity, name, content, provider, parts)


def is_soa_csv(sheet: Sheet) -> bool:
    first = sheet.cells.to_series(0).head(200).str.to_lowercase()
    return sheet.cells.width > 1 and "table name:" in first and "row\\column" in first


def parse_csv(sheet: Sheet) -> Document:
    metadata: dict[str, str] = {}
    parts: list[SubTable] = []
    columns: list[str | None] = []
    for label, *cells in sheet.cells.iter_rows():
        key, first = (label or "").lower().rstrip(": "), cells[0] or ""
        if key == "table #":
            parts.append(SubTable())
            columns = []
        elif not parts:
            metadata[key] = " ".join(first.split())
        elif key == "table description":
            parts[-1].description = first
        elif key == "scaling factor":
            parts[-1].scaling = first or "0"
        elif key.endswith("axisname"):
            parts[-1].axes = [cell for cell in cells if cell]
        elif key == "row\\column":
            columns = cells
        else:
            for column, text in zip(columns, cells, strict=False):
                _add(parts[-1], label, column, text)
    keys = ("table identity", "table name", "content type", "provider name")
    identity, name, content, provider = (metadata.get(key, "") for key in keys)
    return Document(identity, name, content, provider, parts)
