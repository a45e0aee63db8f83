"""Legends such as "Sex (1 = male, 2 = female)", which say what a column's codes mean and name no sex themselves."""

import re
from functools import lru_cache

from .ages import plain

CODE = r"(?<![\w.])(\d\d?|[a-z])(?![\w.])"
WORDS = r"([^\W\d_][^\W\d]*\.?(?: [^\W\d]{2,}\.?){0,3})"
FORMS = (
    re.compile(rf"{CODE} ?[-=:)] ?{WORDS}"),
    re.compile(rf"(?<![\w.])([^\W\d_]+\.?) ?[=:(\[] ?{CODE}"),
    re.compile(rf"(?<![\w.-])(\d)\.? {WORDS}"),
)


@lru_cache(maxsize=2**14)
def legend_entries(text: str) -> dict[str, str]:
    """By code, its words. A lone entry counts only if it is written with an equals sign."""
    words = plain(text)
    for number, form in enumerate(FORMS):
        pairs = [pair[::-1] if number == 1 else pair for pair in form.findall(words)]
        if len(dict(pairs)) > 1:
            return dict(pairs)
    lone = re.search(rf"(?<![\w.])(\d) ?= ?{WORDS}", words)
    turned = re.search(r"([^\W\d_]+\.?) ?= ?(\d)(?![\w.])", words)
    return {lone[1]: lone[2]} if lone else {turned[2]: turned[1]} if turned else {}
