"""What period and unit a sum of money is in. Words that might change either are never passed over."""

import re
from collections.abc import Sequence
from typing import Literal

import polars as pl

from ...studies.list_report import ListReport
from .headings import (
    ANY_PERIOD,
    NOUNS,
    PERIODS,
    bracketed,
    period_beside,
    spelt_out,
    unknown_words,
)

THOUSANDS = re.compile(r"\b(?:thousands?|tausend|tsd|[tk] ?eur|mio|millions?|millionen|(?:x|in) 1 ?000)\b")
OTHER_UNITS = re.compile(rf"{THOUSANDS.pattern}|\b(?:k|cents?|pence|1?000s?)\b")
BELOW_A_YEAR = re.compile(
    r"week|fortnight|woche|month|monat|\bmtl\b|\bpcm\b|mensu|\bmensil|maand|\bmois\b|quarter|[qk]u?w?arta|trimest|semest"
    r"|(?:half|twice|semi) ?(?:a )?(?:year|annual)|(?:halb|viertel) ?jahr|\b[24] jahrl"
    r"|(?:payments|instalments) (?:per|a) year"
)
MULTIPLE = re.compile(r"\b(?:bi|semi|twice|two|four|zwei|vier|\d) ?(?:week|month|woch|monat|jahrl)")
PER_AMOUNT = re.compile(r"\b(?:per|je|pro) \d")


def _own_period(heading: str, kind: str, is_title: bool) -> tuple[int | None, bool]:
    """The period that a heading gives, and whether its other words leave a doubt. A title may say more."""
    words, times = spelt_out(heading), period_beside(heading, kind)
    if MULTIPLE.search(words):
        return None, True
    if is_title:
        return times, not times and bool(BELOW_A_YEAR.search(words))
    below_a_year, any_period = BELOW_A_YEAR.search(words), re.search(rf"\b(?:{ANY_PERIOD})\b", words)
    is_loose = not times and (below_a_year or (any_period and kind == "instalment"))
    # A name of the user's own, such as "Sum", is no doubt. Words that qualify a known one are.
    is_qualified = below_a_year or any_period or re.search(rf"\b(?:{NOUNS[kind]})\b", words)
    return times, bool(is_loose or unknown_words(heading if is_qualified else bracketed(heading)))


def _speaks_of_a_period(text: str, kind: str) -> bool:
    words = spelt_out(text)
    return bool(BELOW_A_YEAR.search(words) or (kind == "instalment" and re.fullmatch(PERIODS[1], words)))


def _in_other_units(heading: str, beside: Sequence[str], is_title: bool) -> str | None:
    """A title may name any sum, such as a pension of 1,000, so there only the words for thousands count."""
    in_heading = THOUSANDS if is_title else OTHER_UNITS
    for text, units in ((heading, in_heading), *((text, THOUSANDS) for text in beside)):
        if "T€" in text or units.search(spelt_out(text)):
            return text
    return None


def times_a_year(
    name: str, heading: str, beside: Sequence[str], report: ListReport, is_title: bool = False
) -> int | None:
    """How many of a column's or a matrix's figures make a year's, if anything says so.

    `beside` holds the texts that may bear on them: titles, notes, and cells of columns that are not read.
    """
    if text := _in_other_units(heading, beside, is_title):
        report.faults.append(
            f'"{text:.80}" speaks of other than whole units of money. Write the sums out, and remove it.'
        )
        return None
    report.warnings += (
        f'"{text:.80}" is not applied: prices are taken to be for the amounts of the plan, or of their own row.'
        for text in (heading, *beside)
        if PER_AMOUNT.search(spelt_out(text))
    )
    if name == "single_premium":
        return None
    kind: Literal["amount", "instalment"] = "amount" if name.startswith("amount") else "instalment"
    has_period = name == "annual_contribution"
    times, is_unclear = _own_period(kind if heading == name else heading, kind, is_title)
    if not has_period and (stated := report.layout.times_a_year.get(kind)):
        # Thirteen or fourteen monthly pensions a year are usual.
        if times and not times <= stated < 1.5 * times:
            report.warnings.append(f'"{heading:.80}" is taken {stated} times a year, though it speaks of {times}.')
        return stated
    doubts = [heading] if is_unclear else [text for text in beside if not times and _speaks_of_a_period(text, kind)]
    if doubts and not has_period:
        report.faults.append(
            f'"{doubts[0]:.80}" leaves open what period each {kind} is for. If it is the same in all rows, add '
            f"times_a_year = {{ {kind} = 12 }} for a month, 4 for a quarter, or 1 for a year or a single sum. "
            "If not, give a year's."
        )
    elif times and times > 1:
        report.warnings.append(f'"{heading:.80}": each figure is taken {times} times a year.')
    elif not (times or has_period or is_title or heading == name) and unknown_words(heading):
        report.unknown_periods.add(name)
    return times


def yearly(figures: pl.Series, times: int | None) -> pl.Series:
    """Figures with a period become a year's: an amount, or an `annual_contribution`."""
    if not times:
        return figures
    return (figures * times).alias(figures.name if figures.name.startswith("amount") else "annual_contribution")
