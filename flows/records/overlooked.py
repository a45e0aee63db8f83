"""A column under a heading that we do not know would go unnoticed, and its default would pass for a fact."""

import re
from collections.abc import Callable, Collection, Iterator
from difflib import get_close_matches

import polars as pl

from tarifwerk.config.errors import BadInput
from tarifwerk.flows.reading.ages import plain
from tarifwerk.flows.reading.numbers import is_number
from tarifwerk.flows.reading.tables.vocabulary import SEX_HEADER
from tarifwerk.flows.records.dates import parse_date
from tarifwerk.flows.records.headings import way_of_paying, words_of
from tarifwerk.flows.records.lists import CURRENCY, Listing
from tarifwerk.transforms.studies.rows import refuse_rows

HINTS = {"exit": "exit|leav|left|laps|withdr|austritt", "instalment": "instal|contribution|premium|beitrag"}
DEAD = ["dead", "death", "deceased", "died", "tod", "tot", "verstorben", "gestorben"]
GONE = ["lapsed", "left", "resigned", "cancelled", "withdrawn", "ausgetreten", "ausgeschieden", "gekündigt", "storno"]
WIDOWED = ["widow", "widower", "witwe", "witwer"]
PAID_UP = ["paid-up", "paid up", "beitragsfrei"]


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
    """The unread headings under which at least half of the sampled cells fit."""
    return [heading for heading, cells in listing.samples.items() if cells and 2 * sum(map(fits, cells)) >= len(cells)]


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
    by_content = {"exit": dates, "payment": _holding(listing, lambda text: _reads(way_of_paying, text))}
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


def doubts_about_statuses(listing: Listing, members: pl.DataFrame) -> Iterator[str]:
    """A status, a reason for leaving or a sex is not read, but must not contradict what is."""
    all_live, stays = pl.col("death_x").is_null() & pl.col("death_y").is_null(), pl.col("exit").is_null()
    instalment = pl.coalesce("instalment", "annual_contribution")
    pays = pl.col("payment").ne_missing("single_premium") & instalment.ne_missing(0)
    for heading, cells in listing.unread.items():
        if SEX_HEADER.search(plain(heading)) and len(listing.samples[heading]) > 1 and "plan" not in listing.headings:
            yield f'"{heading:.60}" is not read, so all rows take the same tables. Give each sex a plan or a section.'
        rows = members.with_columns(cells.str.to_lowercase().alias("status"))
        status, said = pl.col("status").is_in, f'"{heading:.60}" says that'
        refuse_rows(rows, status(DEAD) & all_live, f"{said} someone has died. Give the date under death_x or death_y.")
        refuse_rows(rows, status(GONE) & stays, f"{said} the member has left. Give the date under exit.")
        for is_doubtful, doubt in (
            (status(WIDOWED) & all_live, "someone is widowed, but no death is dated"),
            (status(PAID_UP) & pays, "no more is paid, but the instalment is not 0"),
        ):
            if len(found := rows.filter(is_doubtful)["file_row"]):
                yield f"{said} {doubt}: {len(found):,} in all, the first in row {found[0]}."


def refuse_overlooked_prices(listing: Listing, prices: Collection[str]) -> None:
    if (missing := _unsettled(listing, prices)) and (figures := _holding(listing, _is_figure)):
        raise BadInput(_question(listing, missing[0], figures))
