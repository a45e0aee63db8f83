"""The columns of a list that are not read: what each holds, and whether that could change a value.

A column is doubtful unless it is plainly harmless, so a word that we do not know draws a warning, never a misread.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from tarifwerk.config.errors import BadInput

from ...studies.list_report import ListReport, quoted
from ..formats.numbers import CURRENCY, is_error, is_missing, is_number
from .dates import parse_date
from .headings import FILLER, LIVES, words_of

SAMPLE_CELLS = 50
MOST_CODES = 20
FOR_GROUPS = "only for `by`"
# Cells under these words are never shown.
PERSONAL = (
    r"(?:sur|fore|first|last|vor|nach|zu|familien|geburts)?names?|nom|prenom|initials|address|adresse|anschrift"
    r"|street|strasse|town|city|ort|wohnort|e|mail|email|iban"
)
BESIDE_PERSONAL = {"first", "last", "full", "given", "family", "maiden", "member", "home", "mitglieds", "1", "2"}
STATUS = r"\w*status|state|stand|zustand|reason|\w*grund"


@dataclass(frozen=True, eq=False)
class UnmappedColumn:
    letter: str
    heading: str  # empty if it has none
    cells: pl.Series
    sample: Sequence[str]  # some of its distinct cells
    holds: str  # nothing, names, dates, figures, codes or text
    codes: Sequence[str]  # those that can be shown
    status: str  # ignored, not needed, harmless or doubtful

    @property
    def label(self) -> str:
        """What a book calls it."""
        return self.heading or f"column {self.letter}"

    @property
    def content(self) -> str:
        return f"{self.holds}: {', '.join(self.codes)}" if self.codes else self.holds


def reads(parse: Callable[[str], object], text: str) -> bool:
    try:
        parse(text)
    except BadInput:
        return False
    return True


def _is_date(text: str) -> bool:
    return bool(re.match(r"\d\d?([-./])\d\d?\1\d\d", text)) or reads(partial(parse_date, order="dmy"), text)


def _codes(words: Sequence[str], filled: pl.Series) -> list[str]:
    """What several members share. Under a heading such as "Status", a word or two is a code wherever it stands."""
    text, count = pl.col("text"), pl.col("count")
    masked = pl.when(text.str.len_chars() > 2).then(text.str.replace_all(r"\d[-\d.,/:]{2,}", "…")).otherwise(text)
    counts = filled.to_frame("text").select(masked).group_by("text", maintain_order=True).len("count")
    is_short = (text.str.len_chars() <= 30) & (text != "…") & ~text.str.contains(r"[\p{Cc}]")
    shared = counts.filter(count > 1)
    if any(re.fullmatch(STATUS, word) for word in words):
        shared = counts.filter((count > 1) | (text.str.count_matches(" ") < 2))
    if shared.height > MOST_CODES or 2 * shared["count"].sum() < len(filled):
        return []
    # One member's two policies share a name too.
    return shared.filter(is_short, (count != 2) | ~text.str.contains(r"\p{Lu}.* \p{Lu}"))["text"].to_list()


def _holds(words: Sequence[str], filled: pl.Series, sample: Sequence[str], has_codes: bool, rows: int) -> str:
    if not sample:
        return "nothing"
    if 2 * sum(map(_is_date, sample)) >= len(sample):
        return "dates"
    if 2 * pl.select(is_number(pl.lit(pl.Series(sample)).str.replace_all(CURRENCY, "")).sum()).item() >= len(sample):
        return "figures"
    if has_codes:
        return "codes"
    beside = FILLER.union(BESIDE_PERSONAL, *(names.split() for names in LIVES.values()))
    if words and all(re.fullmatch(PERSONAL, word) or word in beside for word in words) and not beside >= set(words):
        return "names"
    # Remarks fill few rows or hold figures, and a long list of statuses repeats itself.
    distinct = filled.n_unique()
    is_unique = distinct > MOST_CODES and 2 * distinct > rows and not filled.str.contains(r"\d").any()
    return "names" if is_unique else "text"


def unread_column(letter: str, heading: str | None, cells: pl.Series, settled: str | None) -> UnmappedColumn:
    """`settled` is the status of a column that the book ignores or the study does not need."""
    text, words = pl.col("text"), words_of(heading or "")
    filled = cells.to_frame("text").filter(~is_missing(text) | is_error(text)).to_series()
    sample = filled.unique(maintain_order=True).head(SAMPLE_CELLS).to_list()
    codes = _codes(words, filled)
    holds = _holds(words, filled, sample, bool(codes), len(cells))
    is_shown = holds in ("codes", "figures") and not settled and not any(re.fullmatch(PERSONAL, w) for w in words)
    status = settled or ("harmless" if holds in ("nothing", "names") else "doubtful")
    return UnmappedColumn(letter, heading or "", cells, sample, holds, codes if is_shown else [], status)


def note_unread(report: ListReport, columns: Sequence[UnmappedColumn], advice: str = "") -> None:
    """`advice` is a sentence on what such a column may be."""
    report.unread_columns += [
        {"place": f"column {column.letter}", "heading": column.heading, "holds": column.holds, "status": column.status}
        for column in columns
    ]
    if doubtful := [column for column in columns if column.status == "doubtful"]:
        listed = ", ".join(f"{quoted(column.label)} ({column.content})" for column in doubtful)
        report.warnings.append(
            f"not read, though it could change a value: {listed}. {advice} "
            f"If it changes nothing, write {report.ignore_line(column.label for column in doubtful)}."
        )
