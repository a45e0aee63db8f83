"""Every run of figures by age, by term or by policy year that a file holds."""

from dataclasses import dataclass, replace

from tarifwerk.config.addresses import public_name
from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.limits import MAX_TABLES
from tarifwerk.config.mortality import Source

from ..formats.archives import unpack
from ..formats.sheets import read_member
from ..inputs import InputFile, Inputs, file_of, parsed_once
from . import vocabulary, xtbml
from .ages_in_columns import find_ages_in_columns
from .ages_in_rows import find_ages_in_rows
from .cell_types import FEWEST_UNNAMED_AGES, CellTypes
from .columns import AgeColumn
from .selection import join_select_columns
from .soa_parts import soa_columns
from .tidying import tidied

EXAMPLE_HEADERS = {"age": ("age", "qx"), "term": ("term", "rate"), "age or year": ("age", "rate")}


@dataclass(frozen=True)
class FileTables:
    file: InputFile
    columns: list[AgeColumn]
    credit: str  # what the file says of its origin

    def source(self, column: AgeColumn) -> str:
        if self.file.name.startswith("soa:"):
            return self.credit
        title = self.credit or " ".join("".join(column.titles[-1:]).split())[:200]
        return ": ".join(filter(None, (public_name(self.file.name), title)))


def _credit(document: xtbml.Document) -> str:
    provider = f", provided by {document.provider}" if document.provider else ""
    return f'Society of Actuaries table {document.identity}, "{document.name}"{provider}'


def _sheet_columns(types: CellTypes, age_column: str | None) -> list[AgeColumn]:
    """An "age" merged over a row of ages also heads one column, but leaves those beside it with no header."""
    in_rows = join_select_columns(find_ages_in_rows(types, age_column))
    is_headed = sum(bool(column.labels) for column in in_rows) * 2 > len(in_rows)
    if is_headed and len({cell.age for cell in in_rows[0].cells}) >= FEWEST_UNNAMED_AGES:
        return in_rows
    return list(find_ages_in_columns(types)) or in_rows


def _on_axis(column: AgeColumn, axis: vocabulary.Axis) -> AgeColumn:
    if axis == "age or year":
        return replace(column, axis="year") if vocabulary.is_duration_header(column.age_header) else column
    return column if axis == "age" else replace(column, axis=axis)


def _nothing_found(age_column: str | None, axis: vocabulary.Axis) -> BadInput:
    rows, figures = EXAMPLE_HEADERS[axis]
    cure = f'A table needs whole {rows}s under a header such as "{rows}", and numbers under one such as "{figures}".'
    if age_column:
        cure = f'Column "{age_column}" holds no {rows}s: correct age_column.'
    return BadInput(f"no table by {axis} was found. {cure}")


@parsed_once
def find_columns(file: InputFile, age_column: str | None = None, axis: vocabulary.Axis = "age") -> FileTables:
    columns: list[AgeColumn] = []
    credits = []
    with at(file.name):
        if not file.content:
            raise BadInput("the file is empty. Fetch or save it again.")
        for name, member in unpack(file).items():
            documents = [(name, xtbml.parse_xml(member))] if xtbml.is_xtbml(member) else []
            # A zip may hold a description in XML beside its table.
            is_skipped = documents or name.lower().endswith(".xml")
            for sheet in [] if is_skipped else map(tidied, read_member(member, name)):
                if xtbml.is_soa_csv(sheet):
                    documents.append((sheet.name, xtbml.parse_csv(sheet)))
                elif sheet.cells.height > 1 and sheet.cells.width > 1:
                    columns += _sheet_columns(CellTypes(sheet, axis), age_column)
                if len(columns) > MAX_TABLES:
                    raise BadInput(f"it holds more than {MAX_TABLES:,} columns of figures. Save only what is needed.")
            for sheet_name, document in documents:
                credits.append(_credit(document))
                columns += (replace(column, sheet_name=sheet_name) for column in soa_columns(document, axis))
        if not columns:
            raise _nothing_found(age_column, axis)
    return FileTables(file, [_on_axis(column, axis) for column in columns], credits[0] if len(credits) == 1 else "")


def tables_of(source: Source, inputs: Inputs, axis: vocabulary.Axis = "age") -> FileTables:
    file = inputs.soa(source.soa) if source.soa else file_of(source, inputs)
    return find_columns(file, source.age_column, axis)
