"""Sums in old coins, such as 22.43, 22:43 or "22 th. 43 gr." for 22 thalers and 43 grote."""

import re
from collections.abc import Sequence
from fractions import Fraction
from unicodedata import normalize

import polars as pl

from tarifwerk.config.display import Coins
from tarifwerk.config.errors import BadInput

from ..formats.grid import Sheet

# A spreadsheet drops the last zero of a number, so that 1.10 becomes 1.1.
ONE_DIGIT = re.compile(r"\d+[.,](\d)")
LAST_ZERO = r"^\d+[.,]\d0$"
MOST_PARTS = 72  # grote to the thaler; groschen, kreuzer and shillings are fewer
BLANK = "[-–—]"
FRACTION = r"(?: (?P<above>\d{1,6})/(?P<below>[1-9]\d{0,5}))?"  # of the coin before it


def _plain(text: str) -> str:
    return " ".join(normalize("NFKC", re.sub("(?=[¼½¾⅓⅔⅛⅜⅝⅞])", " ", text)).replace("⁄", "/").lower().split())


def _by_place(text: str, sizes: list[int]) -> tuple[list[str], re.Match[str]] | None:
    counts = "".join(rf"(?:(?: ?[.,:] ?| )(\d{{1,{len(str(size - 1))}}}|{BLANK}))?" for size in sizes)
    found = re.fullmatch(rf"(\d{{1,15}}|{BLANK}){counts}{FRACTION}", text)
    return found and (list(filter(None, found.groups()[:-2])), found)


def _by_name(text: str, coins: Coins) -> tuple[list[str], re.Match[str]] | None:
    first, *others = (re.escape(_plain(name).rstrip(".")) + r"\.? ?" for name in (coins.name, *dict(coins.parts)))
    counts = [rf"(?:(\d{{1,15}}|\d{{1,3}}(?:[.,' ]\d{{3}}){{1,4}}) ?{first})?"]
    counts += [rf"(?:(\d{{1,6}}) ?{name})?" for name in others[:-1]]
    counts += [rf"(?:(\d{{1,6}}(?:[.,]\d\d?)?){FRACTION} ?{name})?" for name in others[-1:]]
    if not (found := re.fullmatch("".join(counts), text)):
        return None
    whole, *parts = (count or "0" for count in found.groups()[: len(counts)])
    return [re.sub(r"\D", "", whole), *(count.replace(",", ".") for count in parts)], found


def in_words(coins: Coins) -> str:
    """An example of a reading."""
    names = [coins.name, *dict(coins.parts)]
    return f"{'.'.join('1' * len(names))} is {' '.join(f'1 {name}' for name in names)}"


def parse_coins(text: str, coins: Coins) -> float:
    sizes, text = [size for _, size in coins.parts], _plain(text)
    if not (read := _by_place(text, sizes) or _by_name(text, coins)):
        raise BadInput(f"is not a sum in coins. Write the count of each in turn: {in_words(coins)}")
    counts = [Fraction(re.sub(BLANK, "0", count)) for count in read[0]]
    if (fraction := Fraction(int(read[1]["above"] or 0), int(read[1]["below"] or 1))) >= 1:
        raise BadInput("has a fraction of 1 or more. Correct it.")
    counts[-1] += fraction
    amount, worth = counts[0], Fraction(1)
    for count, (name, size) in zip(counts[1:], coins.parts, strict=False):
        if count >= size:
            raise BadInput(f"has {size} {name} or more. Correct it, or remove `coins` if the sums are decimals.")
        worth /= size
        amount += count * worth
    return float(amount)


def is_in_coins(text: pl.Expr, coins: Coins) -> pl.Expr:
    """Roughly: enough to tell a row of prices from a title."""
    names = "|".join(pl.escape_regex(name.rstrip(".")) for name in (coins.name, *dict(coins.parts)))
    return text.str.contains(rf"(?i)^\d(?:[-\d\s.,:'/–—¼½¾]|{names})*$").fill_null(False)


def may_have_lost_a_zero(texts: Sequence[str], coins: Coins) -> list[str]:
    return [
        text for text in texts if (found := ONE_DIGIT.fullmatch(text)) and 0 < 10 * int(found[1]) < coins.parts[0][1]
    ]


def keeps_zeros(sheet: Sheet) -> bool:
    """A column with both 1.1 and 41.50 was not written by a spreadsheet's number format."""
    has_both = pl.all().str.contains(LAST_ZERO).any() & pl.all().str.contains(f"^{ONE_DIGIT.pattern}$").any()
    return any(sheet.cells.select(has_both).row(0))


def looks_like_coins(sheet: Sheet) -> bool:
    """Many decimals would reach beyond .71, and they are not written now as 1.1 and now as 41.50."""
    texts = pl.concat(sheet.cells.get_columns())
    parts = texts.str.extract(r"^\d+[.,](\d+)$").drop_nulls().unique().to_list()
    if not parts or any(len(part) > 2 or int(part) >= MOST_PARTS for part in parts):
        return False
    return len(parts) >= 20 or (texts.str.contains(LAST_ZERO).any() and any(len(part) == 1 for part in parts))
