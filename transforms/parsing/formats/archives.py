"""zip and gzip files, unpacked in memory within limits."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import MAX_ARCHIVE_MEMBERS, MAX_UNPACKED_BYTES

from ..inputs import InputFile, parsed_once

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".xlsx", ".xlsm", ".xls", ".ods", ".xml", ".parquet")
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)


@contextmanager
def _unpacking(file: InputFile) -> Iterator[None]:
    try:
        yield
    except BadInput:
        raise
    except DAMAGE:
        raise BadInput(f"{file.name}: the file is damaged or has a password. Fetch or save it again.") from None


def _check_unpacked(file: InputFile, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise BadInput(
            f"{file.name}: it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MB. "
            "Save only what is needed."
        )


@contextmanager
def open_zip(file: InputFile) -> Iterator[zipfile.ZipFile]:
    with _unpacking(file), zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        if len(archive.infolist()) > MAX_ARCHIVE_MEMBERS:
            raise BadInput(f"{file.name}: it holds more than {MAX_ARCHIVE_MEMBERS:,} files. Unpack the one needed.")
        _check_unpacked(file, sum(member.file_size for member in archive.infolist()))
        yield archive


def _unpacked_size(content: bytes) -> int:
    """A workbook in a zip is a zip itself, and counts with what it expands to."""
    if not content.startswith(b"PK\x03\x04"):
        return len(content)
    with zipfile.ZipFile(io.BytesIO(content)) as inner:
        return sum(member.file_size for member in inner.infolist())


@parsed_once
def unpack(file: InputFile) -> dict[str, InputFile]:
    """The files in an archive that may hold tables, by name. Any other file is its own one member, ""."""
    if file.content.startswith(b"\x1f\x8b"):
        with _unpacking(file):
            content = gzip.GzipFile(fileobj=io.BytesIO(file.content)).read(MAX_UNPACKED_BYTES + 1)
        _check_unpacked(file, len(content))
        return {"": InputFile(file.name, content)}
    if not file.content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return {"": file}
    members, size = {}, 0
    with open_zip(file) as archive:
        if WORKBOOK_PARTS & set(archive.namelist()):
            return {"": file}
        for member in archive.infolist():
            name = member.filename
            if name.lower().endswith(TABLE_SUFFIXES) and not name.rpartition("/")[2].startswith((".", "~$")):
                with archive.open(member) as stream:
                    content = stream.read(member.file_size)
                _check_unpacked(file, size := size + _unpacked_size(content))
                members[name] = InputFile(f"{file.name}: {name}", content)
    if not members:
        raise BadInput(f"{file.name}: the zip holds no CSV, text, workbook, XTbML or Parquet file. Unpack it.")
    return members
