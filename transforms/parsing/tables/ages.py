"""Ages and groups of ages, as tables label them."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from tarifwerk.config.limits import MAX_AGE


class AgeLabel(NamedTuple):
    first: int
    upper: int | None = None  # as printed: the 1 of 0-1, the 9 of 5-9
    is_open: bool = False  # 110+


FOOTNOTE = re.compile(r"[*¹²³⁴⁵⁶⁷⁸⁹⁾]+\)?$| ?(?:…|\. ?\.)[ .…]*$|\s\d\)$|\s?[(\[][a-z0-9][)\]]$")
PREFIX = re.compile(r"^(?:'|(?:aged?|alter|edad|de|from|von|x ?=|y)[ _]?(?=[\d<>]|lt|ge))")
UNIT = re.compile(
    r"(?<![a-z])(?:years?(?: old)?|yrs?|y|jahren?|jahre?|ans?|anos?|ann[oi]|jaar)\b\.?(?! mas)"
    + unicodedata.normalize("NFKD", "|[年歳歲岁才]|세")
)
SHORTER_THAN_A_YEAR = re.compile(
    r"\b(?:day|week|month|tag|woche|monat|jour|semain|mois|dia|seman|mes|дн[еяи]|нед|мес)"
    r"|\d ?(?:[dwm]|mos?|mon|mths?|wks?|hours?|stunden?|dag\w*|weken|ma+n[ae]?d\w*"
    r"|giorn[oi]|settiman[ae]|.?[日週月])\.?$"
)
WHOLE = re.compile(r"(\d{1,3})(?:[.,]0*)?(?: (?!plus|over|up)[^\W\d]+\.?)?")
BIRTH = re.compile(r"(?:at )?birth|geburt|naissance")
UNDER = re.compile(r"(?:<|&lt;|lt|under|below|less than|unter|moins d[e']|menos de|menor(?:es)? de) ?(\d{1,3}|one|un)")
UP_TO = re.compile(r"(?:≤|<=) ?(\d{1,3})")
GROUP = re.compile(r"\[?(\d{1,3}) ?(?:-|to|bis|a|tot|t|(?<=\d)[,;](?= ?\d+[)[]))(?: unt?d?er)? ?(\d{1,3})[)[]?")
OPEN = re.compile(
    r"(?:≥|>=?|ge|over|ab|uber) ?(\d{1,3})"
    r"|(\d{1,3}) ?(?:[-+~]|plus|over|up|(?:[^\W\d]|[&.])+(?: (?:[^\W\d]|[.+])+){1,2}"
    + unicodedata.normalize("NFKD", "|以上|이상)")
)


def plain(text: str) -> str:
    """Lower case, without accents, with one kind of dash and single spaces."""
    letters = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return " ".join(re.sub(r"[‐-―−]", "-", letters).replace("’", "'").casefold().split())


@lru_cache(maxsize=2**14)
def parse_age(text: str) -> AgeLabel | None:
    if re.fullmatch(r"[0-9](?:[.,][0-9]+)?[eE]\+?0*[0-2]", text):
        text = f"{float(text.replace(',', '.')):.15g}"
    words = PREFIX.sub("", plain(FOOTNOTE.sub("", text)))
    if SHORTER_THAN_A_YEAR.search(words):
        return None
    words = " ".join(UNIT.sub("", words).split())
    age = None
    if BIRTH.fullmatch(words):
        age = AgeLabel(0)
    elif (found := WHOLE.fullmatch(words) or UP_TO.fullmatch(words)) and not OPEN.fullmatch(words):
        age = AgeLabel(int(found[1]))
    elif found := UNDER.fullmatch(words):
        age = AgeLabel(0, int(found[1]) if found[1].isdecimal() else 1)
    elif (found := GROUP.fullmatch(words)) and int(found[1]) <= int(found[2]):
        age = AgeLabel(int(found[1]), int(found[2]))
    elif found := OPEN.fullmatch(words):
        age = AgeLabel(int(found[1] or found[2]), is_open=True)
    return age if age and age.first <= MAX_AGE else None
