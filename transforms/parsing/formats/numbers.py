"""Numbers as people and offices write them. Everything here works on whole columns."""

from typing import Literal

import polars as pl

Mark = Literal[".", ","]
MARKS: tuple[Mark, Mark] = (".", ",")

# Offices follow a figure with a flag such as "p" for provisional, or with a footnote's mark.
FLAG = r"(?:\s+[a-z]{1,3}|\s*\*+|\s*[(\[][a-z][)\]])$"
CURRENCY = r"^(?:[€$£]|EUR|USD|GBP|CHF)\s*|(?:[.,][-–])?\s*(?:[€$£]|EUR|USD|GBP|CHF)?$"
MISSING = r"(?i)^(?:[-–—.…:/·]+(?: [a-z]{1,3})?|n/?a|n\.[ad]\.?|nan|null|none)$"
# What a workbook's reader puts in place of a formula that was never calculated.
NO_STORED_VALUE = "#FORMULA!"
# A spreadsheet's errors in any language, such as #VALUE!, #NV and Err:502, and a column too narrow for its figure.
ERROR = r"(?i)^(?:#[¡¿]?\p{L}[\p{L}/_. ]*0?[!?]|#n[/.]?[abdv]|#{3,}|(?:err|fehler):\d{3})$"
# 12.000 is twelve, or twelve thousand.
POINT_OR_THOUSANDS = r"^\D{0,4}[1-9][0-9]{0,2}[.][0-9]{3}\D{0,6}$"


def _pattern(decimal: Mark) -> str:
    other = "," if decimal == "." else "."
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}\s'’][0-9]{{3}})+"
    digits = rf"(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    scientific = rf"(?:[0-9]+(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)[eE][-+−]?[0-9]{{1,3}}"
    return rf"^[-+−–]?(?:{scientific}|(?:{digits})(?:\s?[%‰])?)"


def is_number(text: pl.Expr) -> pl.Expr:
    """With either decimal mark."""
    return text.str.contains("|".join(f"{_pattern(mark)}(?:$|{FLAG})" for mark in MARKS)).fill_null(False)


def is_missing(text: pl.Expr) -> pl.Expr:
    """Blank, or a sign that stands for no figure. Whoever reads figures must look for `is_error` among these."""
    return text.str.contains(f"{MISSING}|{ERROR}").fill_null(True)


def is_error(text: pl.Expr) -> pl.Expr:
    return text.str.contains(ERROR).fill_null(False)


def error_in_words(text: str) -> str:
    """Reads on from the place of a cell for which `is_error` holds."""
    if text == NO_STORED_VALUE:
        return "is a formula with no stored value. Open the file in a spreadsheet, let it calculate, and save it."
    return f"holds the spreadsheet error {text}. Mend its formula, or empty the cell if it has no value."


def to_number(text: pl.Expr, decimal: Mark) -> pl.Expr:
    """The nearest double, or null where the text is not a number with this mark. 4% is 0.04."""
    other = "," if decimal == "." else "."
    plain = (
        text.str.replace(FLAG, "")
        .str.replace_all(rf"[{other}\s'’]", "")
        .str.replace_many([decimal, "−", "–", "%", "‰"], [".", "-", "-", "e-2", "e-3"])
    )
    number = plain.cast(pl.Float64, strict=False)
    return pl.when(text.str.contains(f"{_pattern(decimal)}(?:$|{FLAG})") & number.is_finite()).then(number)


def both_readings(texts: pl.Series) -> pl.DataFrame:
    """Columns "." and ",": the numbers with that decimal mark."""
    frame, text = texts.cast(pl.String).to_frame("text"), pl.col("text")
    # A register can have a million amounts, nearly all in units and cents. The others alone go the long way.
    is_plain = frame.select(text.str.contains(r"^[0-9]{1,15}(?:[.,][0-9]{1,2})?$")).to_series().fill_null(False)
    others = frame.select(pl.when(~is_plain).then(text)).select(to_number(text, mark).alias(mark) for mark in MARKS)
    plain = {".": text, ",": text.str.replace(".", "_", literal=True).str.replace(",", ".", literal=True)}
    return frame.select(
        pl.when(is_plain).then(plain[m].cast(pl.Float64, strict=False)).otherwise(others[m]).alias(m) for m in MARKS
    )


def evident_mark(texts: pl.Series) -> Mark | None:
    """The decimal mark that some texts need, if none needs the other. 1.234 needs neither."""
    return needed_mark(both_readings(texts.drop_nulls()))


def needed_mark(readings: pl.DataFrame) -> Mark | None:
    point, comma = (readings[mark].is_not_null() for mark in MARKS)
    needs_point, needs_comma = (point & ~comma).any(), (comma & ~point).any()
    return None if needs_point == needs_comma else "." if needs_point else ","
