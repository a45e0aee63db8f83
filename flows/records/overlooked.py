"""A column under a heading that we do not know would go unnoticed, and its default would pass for a fact."""

import re
from collections.abc import Callable, Collection
from difflib import get_close_matches

import polars as pl

from tarifwerk.config.errors import BadInput
from tarifwerk.flows.reading.numbers import is_number
from tarifwerk.flows.records.dates import parse_date
from tarifwerk.flows.records.headings import way_of_paying, words_of
from tarifwerk.flows.records.lists import CURRENCY, Listing

HINTS = {"exit": "exit|leav|left|laps|withdr|austritt", "instalment": "instal|contribution|premium|beitrag"}


def _is_date(text: str) -> bool:
    return any(_reads(parse_date, text, order) for order in ("dmy", "mdy"))


def _reads(parse: Callable[..., object], *given: object) -> bool:
    try:
        parse(*given)
    except BadInput:
        return False
    return True


def _is_figure(text: str) -> bool:
    return bool(pl.select(is_number(pl.lit(text).str.replace_all(CURRENCY, ""))).item())


def _holding(listing: Listing, fits: Callable[[str], bool]) -> list[str]:
    """The unread headings under which at least half of the first cells fit."""
    return [heading for heading, cells in listing.unread.items() if cells and 2 * sum(map(fits, cells)) >= len(cells)]


def _unsettled(listing: Listing, names: Collection[str]) -> list[str]:
    settled = {*listing.headings, *listing.layout.columns}
    if settled & {"instalment", "annual_contribution"}:
        settled |= {"instalment", "annual_contribution"}
    return [name for name in names if name not in settled]


def _question(listing: Listing, name: str, candidates: list[str]) -> str:
    return (
        f'no column is headed {name}. Add columns = {{ {name} = "{candidates[0] if candidates else "its heading"}" }}, '
        f'or {{ {name} = "" }} if the file has none.'
        + (f" Not read: {', '.join(listing.unread).rstrip('.'):.200}." if listing.unread else "")
    )


def doubts_about_members(listing: Listing, wanted: list[str], is_register: bool) -> list[str]:
    """Refuses where a missing column is likely among the unread ones, and warns where it may be."""
    others = {"_".join(words_of(heading)): heading for heading in listing.unread}
    dates, figures = _holding(listing, _is_date), _holding(listing, _is_figure)
    has_y = bool({"age_y", "birth_y"} & set(listing.headings))
    if dates and not has_y and "death_y" in listing.headings and _unsettled(listing, ["birth_y"]):
        raise BadInput(_question(listing, "birth_y", dates))
    deaths = ["death_x", *["death_y"] * has_y]
    by_content = {
        **dict.fromkeys([*deaths, "exit"], dates),
        "payment": _holding(listing, lambda text: _reads(way_of_paying, text)),
    }
    missing = [name for name in _unsettled(listing, wanted) if name != "member"]
    for name in missing:
        near = [others[words] for words in get_close_matches(name, others, cutoff=0.8)]
        near += [heading for words, heading in others.items() if name in HINTS and re.search(HINTS[name], words)]
        near += by_content.get(name, [])
        matters = name in deaths or (is_register and name == "amount")
        if near or (matters and others) or (name in deaths and not is_register):
            raise BadInput(_question(listing, name, near))
    if figures and is_register and "instalment" in missing:
        return [f"the plan's prices are assumed, since {_question(listing, 'instalment', figures)}"]
    return []


def refuse_overlooked_prices(listing: Listing, prices: Collection[str]) -> None:
    if (missing := _unsettled(listing, prices)) and (figures := _holding(listing, _is_figure)):
        raise BadInput(_question(listing, missing[0], figures))
