"""Where a register may mean something other than what is read. What speaks against the reading is a fault."""

import re
from collections.abc import Collection, Iterator
from datetime import date
from difflib import get_close_matches

import polars as pl

from tarifwerk.config.studies.records import SECOND_LIFE

from ...studies.list_report import quoted
from ...studies.members.amounts import AMOUNTS
from .cells import Listing
from .headings import lives_named, way_of_paying, words_of
from .unmapped_columns import FOR_GROUPS, UnmappedColumn, note_unread, reads

HINTS = {
    "entry": "entry|enter|join|admi(?:t|ss)|issue|incept|commence|eintritt|beitritt|beginn",
    "exit": "exit|leav|left|laps|withdr|austritt",
    "instalment": "instal|contribution|premium|beitrag",
    "death_x": "death|died|dead|deceas|tod|sterbe|storben",
}
DEAD = ["dead", "death", "deceased", "died", "tod", "tot", "verstorben", "gestorben"]
GONE = ["lapsed", "left", "resigned", "cancelled", "withdrawn", "ausgetreten", "ausgeschieden", "gekündigt", "storno"]
WIDOWED = ["widow", "widower", "witwe", "witwer"]
PAID_UP = ["paid-up", "paid up", "deferred", "beitragsfrei", "unverfallbar"]
ENTITLED = [*WIDOWED, *PAID_UP, "pensioner", "retired", "vested", "in payment", "rentner"]
ALIKE = (("instalment", "annual_contribution"), AMOUNTS, ("birth_x", "age_x", "age_x_now"))
AT_ENTRY = "entry|join|issue|eintritt"
SELDOM = ("member", "age_y_now", "count", "frequency", "gross_instalment", *AMOUNTS[1:])


def unsettled(listing: Listing, names: Collection[str]) -> list[str]:
    """Those that the list lacks in every form, and of which the book says nothing."""
    settled = {*listing.headings, *listing.report.layout.columns}
    settled = settled.union(*(alike for alike in (*ALIKE, SECOND_LIFE) if settled.intersection(alike)))
    return [name for name in names if name not in settled]


def ask_if_missing(listing: Listing, column: UnmappedColumn, names: Collection[str]) -> None:
    """The default of a missing column would pass for a fact."""
    if names and column.status == "doubtful":
        lines = " or ".join(listing.report.columns_line(name, column.label) for name in names)
        listing.report.faults.append(
            f"no column is headed {' or '.join(names)}, and {quoted(column.label)} holds {column.holds}. "
            f"If it is that column, write {lines}. If not, name it in `ignore`."
        )


def ask_about_unread(listing: Listing, wanted: Collection[str], is_register: bool) -> None:
    missing = unsettled(listing, [name for name in wanted if name not in SELDOM])
    has_y = bool(set(SECOND_LIFE) & set(listing.headings))
    by_content = {
        "dates": ["entry", "death_x", *["death_y"] * has_y, "exit", *["birth_y"] * ("death_y" in listing.headings)],
        "figures": ["amount"] * is_register,
    }
    for column in (column for column in listing.unread if column.status == "doubtful"):
        words = "_".join(words_of(column.heading))
        likely = get_close_matches(words, missing, cutoff=0.8)
        likely += [name for name, hint in HINTS.items() if re.search(hint, words)]
        likely += ["payment"] * (2 * sum(reads(way_of_paying, text) for text in column.sample) >= len(column.sample))
        names = [name for name in missing if name in (*likely, *by_content.get(column.holds, ()))]
        ask_if_missing(listing, column, names + [*AMOUNTS[1:]] * ("amount" in names and is_register))
    for name in ("death_x", "death_y")[: 1 + has_y]:
        if name in missing and not is_register:
            listing.report.faults.append(
                f"no column is headed {name}. Write {listing.report.columns_line(name, 'its heading')}, "
                f'or {name} = "" there if no one has died.'
            )
    advice = (
        "Rows are valued alike whatever it holds, so correct or remove those that differ, or give them another plan "
        "or the plan an axis of that name."
    )
    if is_register and "instalment" in missing and any(column.holds == "figures" for column in listing.unread):
        line = listing.report.columns_line("instalment", "its heading")
        price = "the plan's price" if "entry" in listing.headings else "nothing"
        advice += f" Members are taken to pay {price}; if it gives their own, write {line}."
    note_unread(listing.report, listing.unread, advice)


def _other_meanings(name: str, heading: str) -> Iterator[str]:
    words = words_of(heading)
    if name in ("age_x", "age_y") and "_".join(words) != name and not re.search(AT_ENTRY, "".join(words)):
        yield f"{name}_now"
    if name == "amount":
        yield "amount_now"
        yield from ["amount_y"] * ("y" in lives_named(heading) or "witwen" in "".join(words))


def note_other_meanings(listing: Listing, members: pl.DataFrame, day: date | None) -> None:
    """Whether an amount's or an exit's other meaning matters depends on the plan, so the valuation asks about those."""
    report = listing.report
    for name, heading in listing.headings.items():
        others = list(_other_meanings(name, heading))
        # An exit's other meaning is no column of ours.
        if name not in report.layout.columns and (others or name == "exit"):
            report.other_meanings[name] = others
    has_aged = pl.col("entry").dt.offset_by("1y") <= (day or date.max)
    for life in "xy":
        if others := report.other_meanings.get(name := f"age_{life}", []):
            # A date of birth beside the age bears it out, or is refused.
            alone = members.filter(pl.col(name).is_not_null(), pl.col(f"birth_{life}").is_null(), has_aged)
            report.ask_meaning(name, others, alone)
        heading = listing.headings.get(name, "") * (name not in report.layout.columns)
        if "entry" not in listing.headings and re.search(AT_ENTRY, heading.lower()):
            report.warnings.append(
                f"{quoted(heading)} is read as the age on the valuation date, since the list has no dates of entry. "
                f"Add those, or write {report.columns_line(name, heading)} if all join on that date."
            )
    heading = listing.headings.get("member", "")
    if words_of(heading) in (["number"], ["no"], ["nr"]) and "member" not in report.layout.columns:
        numbers = members["member"].cast(pl.Int64, strict=False)
        if numbers.is_duplicated().any() and not numbers.has_nulls():
            report.warnings.append(
                f"{quoted(heading)} is read as the member's number, but repeats itself as a count would. Each row is "
                f"valued once. Write {report.columns_line('count', heading)} or "
                f"{report.columns_line('member', heading)}."
            )


def _statuses(listing: Listing) -> Iterator[tuple[str, pl.Series, bool]]:
    """Each column that may hold a status: its label, its words, and whether it gives the plan."""
    columns = [(one.label, one.cells, False) for one in listing.unread if one.status in ("doubtful", FOR_GROUPS)]
    if listing.report.layout.columns.get("plan") and "plan" in listing.headings:
        columns.append((listing.headings["plan"], listing.cells["plan"], True))
    for label, cells, gives_plan in columns:
        texts = cells.unique()
        words = texts.str.to_lowercase().str.replace(r"(?: (?:in|on|am))?[-\d\s.,/()]*$", "")
        yield label, cells.replace_strict(texts, words, return_dtype=pl.String), gives_plan


def compare_statuses(listing: Listing, members: pl.DataFrame, day: date | None, is_register: bool) -> None:
    """A status or a reason for leaving must not contradict what is read."""
    report, in_census = listing.report, pl.col("in_census")
    all_live, stays = pl.col("death_x").is_null() & pl.col("death_y").is_null(), pl.col("exit").is_null()
    instalment = pl.coalesce("instalment", "annual_contribution")
    pays = (
        pl.col("payment").ne_missing("single_premium")
        & instalment.ne_missing(0)
        & (instalment.is_not_null() | ~in_census)
    )
    has_x, has_y = (pl.any_horizontal(pl.col(names).is_not_null()) for names in (ALIKE[2], SECOND_LIFE))
    for label, words, gives_plan in _statuses(listing):
        rows = report.usable(members.with_columns(status=words))
        status, said = pl.col("status").is_in, f"{quoted(label)} says that"
        for is_bad, fault in (
            (status(DEAD) & all_live & has_x, "someone has died. Give the date under death_x or death_y."),
            (status(GONE) & stays, "the member has left. Give the date under exit."),
        ):
            report.refuse(rows, is_bad, f"{said} {fault}", usable=True)
        if is_register and "exit" in report.other_meanings:
            heading = listing.headings["exit"]
            report.refuse(
                rows,
                status(ENTITLED) & (pl.col("exit") <= (day or date.max)),
                f"{said} the member still has a claim, but the date under {quoted(heading)} would end it. If that is "
                f"the end of service, write {report.ignore_line([heading])}, and give an instalment of 0 where no "
                f"more is paid. If it does end every claim, write {report.columns_line('exit', heading)}.",
                usable=True,
            )
        # In a census a widow may stand alone in her row.
        is_couple = has_x & (has_y | ~(in_census | gives_plan))
        report.warn(
            rows.filter(status(WIDOWED), all_live, is_couple), f"{said} someone is widowed, but no death is dated: "
        )
        if not gives_plan:
            report.warn(rows.filter(status(PAID_UP), pays), f"{said} no more is paid, but the instalment is not 0: ")
