"""Picks one of a file's columns by the book's keys, and words the choices where several remain."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from tarifwerk.config.errors import BadInput
from tarifwerk.config.mortality import Measure

from ..formats.numbers import Mark
from . import vocabulary
from .ages import plain
from .columns import AgeColumn
from .figures import read_figures

Columns = Sequence[AgeColumn]
Keys = dict[str, Any]
MEASURES: tuple[str, ...] = get_args(Measure)  # the best first
NARROWING_KEYS = ("sheet", "sex", "year", "label", "column")
MOST_LISTED = 12


def _tiers(columns: Columns, wanted: str, texts: Callable[[AgeColumn], Sequence[str]]) -> list[set[str]]:
    """The texts that are the same, the same but for case and accents, and that hold the words."""
    words, known = plain(wanted), {text for column in columns for text in texts(column)}
    within = re.compile(rf"(?<![^\W_])(?<!\bnon[- _]){re.escape(words)}(?![^\W_])")
    alike = {text for text in known if plain(text) == words}
    return [known & {wanted}, alike, alike | {text for text in known if within.search(plain(text))}]


def _having(columns: Columns, fitting: set[str], texts: Callable[[AgeColumn], Sequence[str]]) -> list[AgeColumn]:
    return [column for column in columns if not fitting.isdisjoint(texts(column))]


def _by_text(columns: Columns, wanted: str, texts: Callable[[AgeColumn], Sequence[str]]) -> list[AgeColumn]:
    """By the closest match, unless another column has the words in its header and differs in more than them."""
    tiers = _tiers(columns, wanted, texts)
    # A title over all the tables picks none of them.
    shared = {text for text in tiers[-1] if all(text in texts(column) for column in columns)}
    fitting = next(filter(None, [*tiers[:-1], tiers[-1] - shared, shared]), set[str]())
    found = _having(columns, fitting, texts)
    letters, rests = {c.letter for c in found}, {tuple(t for t in c.labels if t not in tiers[-1]) for c in found}
    rivals = [
        column
        for column in _having(columns, tiers[-1] - shared, lambda column: column.labels)
        if column.letter not in letters and tuple(t for t in column.labels if t not in tiers[-1]) not in rests
    ]
    return _among(columns, [*found, *rivals])


def _among(columns: Columns, chosen: Iterable[AgeColumn]) -> list[AgeColumn]:
    return list(filter(set(chosen).__contains__, columns))


def _by_labels(columns: Columns, wanted: Sequence[str]) -> list[AgeColumn]:
    """Their order does not matter."""

    def texts(column: AgeColumn) -> Sequence[str]:
        return column.labels + column.titles

    for text in wanted:
        columns = _having(columns, _tiers(columns, text, texts)[-1], texts)
    closest = list(columns)
    for text in wanted:
        closest = _among(closest, _by_text(columns, text, texts))
    return closest or list(columns)


def _matching(columns: Columns, key: str, wanted: Any) -> list[AgeColumn]:
    if key == "sheet":
        fitting = next(filter(None, _tiers(columns, wanted, lambda column: [column.sheet_name])), set[str]())
        return [column for column in columns if column.sheet_name in fitting]
    if key == "sex":
        return [column for column in columns if column.traits.sex == wanted]
    if key == "year":
        return [column for column in columns if {column.traits.year} == vocabulary.years_in(str(wanted))]
    if key == "label":
        return _by_labels(columns, wanted)
    headed = _by_text(columns, wanted, lambda column: column.labels)
    is_exact = any(wanted in column.labels for column in headed)
    lettered = [column for column in columns if column.letter == (wanted if is_exact else wanted.upper())]
    return _among(columns, [*lettered, *headed]) if is_exact else lettered or headed


def _offers(column: AgeColumn, key: str) -> list[Any]:
    """The values of a key that would match this column."""
    year = column.traits.year
    offers: dict[str, list[Any]] = {
        "sheet": [column.sheet_name],
        "sex": [column.traits.sex],
        "year": [int(year) if year and year.isdecimal() else year],
        "label": [[text] for text in column.labels + column.titles[:3]],
        "column": [column.letter],
    }
    return [value for value in offers[key] if value]


def book_line(key: str, value: Any) -> str:
    single = value[0] if isinstance(value, list) and len(value) == 1 else value
    return f"{key} = {json.dumps(single, ensure_ascii=False)}"


def _values_on_offer(columns: Columns, key: str) -> list[str]:
    counts = Counter(book_line(key, value) for column in columns for value in _offers(column, key))
    lines = [line for line, count in counts.items() if count < len(columns)] or list(counts)
    half = MOST_LISTED // 2
    return lines if len(lines) <= MOST_LISTED else [*lines[:half], "...", *lines[-half:]]


def _without(key: str, columns: Columns, keys: Mapping[str, Any]) -> str:
    """The file may well say it, in words that we do not know."""
    choices = mortality_choices(columns, keys) or columns
    if len(choices) > 1:
        return f"No {key} is recognised in the file. In place of the line, pick the table by:{_listing(choices)}"
    described = ", ".join([choices[0].place, *(f'"{title:.80}"' for title in choices[0].titles[:3])])
    return f"No {key} is recognised in the file. If its one table is the right one, remove the line: {described}."


def narrow(columns: Columns, keys: Mapping[str, Any]) -> list[AgeColumn]:
    for key in NARROWING_KEYS:
        if keys.get(key) is None:
            continue
        if not (matching := _matching(columns, key, keys[key])):
            offered = _values_on_offer(columns, key)
            cure = f"Write one of: {', '.join(offered)}" if offered else _without(key, columns, keys)
            raise BadInput(f"no table matches {book_line(key, keys[key])}. {cure}")
        columns = matching
    return list(columns)


def _evident_survivors(column: AgeColumn, decimal: Mark | None) -> AgeColumn:
    """Only survivors start at a round radix and never rise. Person-years (Lx) start below it."""
    if column.traits.measure in (None, "Lx"):
        survivors = replace(column, traits=replace(column.traits, measure="lx"))
        with suppress(BadInput):
            values = read_figures(survivors, decimal).values
            is_round = values[0] in 10.0 ** np.arange(2, 9)
            if is_round and values[-1] < values[0] and (np.diff(values) <= 0).all():
                note = f"taken as survivors since they fall from {values[0]:,.0f}"
                return replace(survivors, notes=(note,), is_measure_assumed=True)
    return column


def _with_measure(columns: Columns, measure: str, is_named: bool) -> list[AgeColumn]:
    """Failing that, those whose header names none. A column that the book names is taken at its word."""
    for accepted in ({measure}, {None, "Lx"} if measure == "lx" else {None}):
        if found := [column for column in columns if column.traits.measure in accepted]:
            return found
    return list(columns) if is_named else []


def _best_of_table(members: list[AgeColumn], keys: Mapping[str, Any]) -> tuple[list[AgeColumn], list[AgeColumn]]:
    """The columns with the table's best measure, and where it has none, those that name no measure."""
    if not any(member.traits.measure in MEASURES[:3] for member in members):
        members = [_evident_survivors(member, keys.get("decimal")) for member in members]
    for measure in MEASURES:
        if best := [member for member in members if member.traits.measure == measure]:
            return best, []
    return [], [member for member in members if member.traits.measure in (None, "Lx")]


def mortality_choices(columns: Columns, keys: Mapping[str, Any]) -> list[AgeColumn]:
    """Of each table, the columns with the measure asked for, or else with the best one."""
    if measure := keys.get("measure"):
        return _with_measure(columns, measure, is_named=bool(keys.get("column")))
    tables: dict[Hashable, list[AgeColumn]] = defaultdict(list)
    for column in columns:
        tables[column.table].append(column)
    chosen, unnamed = [], []
    for members in tables.values():
        best, without_measure = _best_of_table(members, keys)
        chosen += best
        unnamed += without_measure
    # A column that names no measure rivals one that does only if it is for another sex or year.
    named = {(column.traits.sex, column.traits.year) for column in chosen} | ({(None, None)} if chosen else set())
    return chosen + [column for column in unnamed if (column.traits.sex, column.traits.year) not in named]


def selecting_keys(column: AgeColumn, choices: Columns) -> Keys:
    """Few keys that leave only this one of the choices."""
    keys: Keys = {}
    rest = choices
    for key in ("sex", "year", "sheet", "column", "label"):
        before = rest
        for value in _offers(column, key):
            value = keys.get(key, []) + value if key == "label" else value
            fewer = _matching(before, key, value)
            if len(fewer) < len(rest) and column in fewer:
                rest, keys[key] = fewer, value
    if len(rest) > 1:
        return {**keys, "part": list(rest).index(column) + 1}
    return (
        {"column": keys["column"]}
        if "column" in keys and len(_matching(choices, "column", keys["column"])) == 1
        else keys
    )


def own_titles(column: AgeColumn, columns: Columns) -> str:
    """The titles that tell it from others of the columns, to follow its place."""
    others = {other.titles for other in columns}
    own = [title for title in column.titles if not all(title in titles for titles in others)]
    return "".join(f', under "{" ".join(title.split()):.100}"' for title in own[:2])


def _listing(choices: Columns) -> str:
    def lines(column: AgeColumn) -> str:
        return " and ".join(book_line(*pair) for pair in selecting_keys(column, choices).items())

    if len(choices) <= MOST_LISTED:
        return "".join(f"\n  {lines(column)}    # {column.place}{own_titles(column, choices)}" for column in choices)
    rows, rest = "", choices
    for key, value in selecting_keys(choices[-1], choices).items():
        if key != "part":
            rows += f"\n  {', '.join(_values_on_offer(rest, key))}"
            rest = _matching(rest, key, value)
    return f"{rows}\nFor example: {lines(choices[-1])}\n`tarifwerk inspect` shows each table."


def the_one(choices: Columns, part: int | None) -> AgeColumn:
    if part and part > len(choices):
        raise BadInput(f"part = {part}, but the other keys leave only {len(choices)}. Lower it, or remove it.")
    if not part and len(choices) > 1:
        raise BadInput(f"{len(choices)} tables match. Add the lines of one:{_listing(choices)}")
    return choices[(part or 1) - 1]
