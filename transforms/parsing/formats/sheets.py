"""From a file of any supported format to grids of text cells. The content tells the format, not the name."""

import io

import polars as pl

from tarifwerk.config.errors import BadInput

from ..inputs import InputFile, parsed_once
from .archives import unpack
from .delimited import read_delimited
from .grid import Sheet, check_size, make_sheet
from .numbers import POINT_OR_THOUSANDS

WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def _read_parquet(file: InputFile, name: str) -> Sheet:
    """The column names become the first row, as in every other format."""
    try:
        scan = pl.scan_parquet(io.BytesIO(file.content))
        schema = scan.collect_schema()
        check_size(file.name, scan.select(pl.len()).collect().item(), len(schema))
        flat = [pl.nth(index) for index, kind in enumerate(schema.dtypes()) if not kind.is_nested()]
        body = scan.select(flat).cast(pl.String).collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise BadInput(f"{file.name}: the Parquet file is damaged. Fetch or write it again.") from None
    texts = (cells for cells in body if schema[cells.name] == pl.String)
    unclear = (text for cells in texts for text in cells.filter(cells.str.contains(POINT_OR_THOUSANDS)).unique())
    headed = pl.concat([pl.DataFrame({column: [column] for column in body.columns}), body])
    return make_sheet(name, headed, figures_as_text=unclear)


@parsed_once
def read_member(file: InputFile, name: str) -> list[Sheet]:
    """The sheets of one file that `unpack` gave under this name."""
    if file.content.startswith(WORKBOOK_SIGNATURES):
        from .workbooks import read_workbook

        return list(read_workbook(file, f"{name}/" if name else ""))
    if file.content.startswith(b"PAR1"):
        return [_read_parquet(file, name)]
    return [read_delimited(file, name)]


def read_sheets(file: InputFile) -> list[Sheet]:
    """CSV, TSV, aligned text, xlsx, xls, ods or Parquet, or a zip or gzip of these."""
    return [sheet for name, member in unpack(file).items() for sheet in read_member(member, name)]
