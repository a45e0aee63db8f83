"""Bytes to text, in whatever encoding an editor or a spreadsheet saved them."""

import codecs
import re
from contextlib import suppress

from tarifwerk.config.errors import BadInput

from ..inputs import InputFile

# The mark of UTF-32 LE starts with that of UTF-16 LE, so it is tried first.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, wide encodings show by where the zero bytes of digits and Latin letters fall.
    sample = content[:4096]
    zeros = tuple(sample[place::4].count(0) * 8 > len(sample) for place in range(4))
    by_zeros: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return by_zeros.get(zeros)


def _narrow_text(content: bytes) -> str:
    """UTF-8, or else Windows-1252. UTF-8 into which a few such bytes were pasted stays UTF-8."""
    try:
        return content.decode()
    except UnicodeDecodeError:
        mixed = content.decode(errors="surrogateescape")
    strays = len(mixed) - len(mixed.encode(errors="ignore").decode())
    if len(mixed) - len(mixed.encode("ascii", errors="ignore")) < 2 * strays:
        return content.decode("cp1252", errors="replace")
    return re.sub("[\udc80-\udcff]", lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), mixed)


def decode_text(file: InputFile) -> str:
    """The text with no byte-order mark and with \\n as its line end."""
    wide = _wide_encoding(file.content)
    with suppress(UnicodeDecodeError):
        text = file.content.decode(wide) if wide else _narrow_text(file.content.removeprefix(codecs.BOM_UTF8))
        text = text.lstrip("\ufeff").rstrip("\x00\x1a")
        if not BINARY.search(text, 0, 2**16):
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise BadInput(f"{file.name}: this is not text, or it is damaged. Save it again as UTF-8 text.")
