"""Picks one of a file's columns by the book's keys, and words the choices where several remain."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from tarifwerk.config.errors import BadInput
from tarifwerk.config.mortality import Measure
from tarifwerk.flows.reading.ages import plain
from tarifwerk.flows.reading.numbers import Mark
from tarifwerk.flows.reading.tables import vocabulary
from tarifwerk.flows.reading.tables.columns import AgeColumn
from tarifwerk.flows.reading.tables.figures import read_figures

Columns = Sequence[AgeColumn]
Keys = dict[str, Any]
MEASURES: tuple[str, ...] = get_args(Measure)  # the best first
NARROWING_KEYS = ("sheet", "sex", "year", "label", "column")
MOST_LISTED = 12


def _by_text(columns: Columns, wanted: str, texts: Callable[[AgeColumn], Sequence[str]]) -> list[AgeColumn]:
    """The same text, else the same but for case and accents, else text that holds the words."""
    words = plain(wanted)
    within = re.compile(rf"(?<![^\W_])(?<!\bnon[- _]){re.escape(words)}(?![^\W_])")
    tests: list[Callable[[str], object]] = [
        lambda text: text == wanted,
        lambda text: plain(text) == words,
        lambda text: within.search(plain(text)),
    ]
    known = {text for column in columns for text in texts(column)}
    for test in tests:
        if fitting := set(filter(test, known)):
            return [column for column in columns if not fitting.isdisjoint(texts(column))]
    return []


def _matching(columns: Columns, key: str, wanted: Any) -> list[AgeColumn]:
    if key == "sheet":
        return _by_text(columns, wanted, lambda column: [column.sheet_name])
    if key == "sex":
        return [column for column in columns if column.traits.sex == wanted]
    if key == "year":
        return [column for column in columns if {column.traits.year} == vocabulary.years_in(str(wanted))]
    if key == "label":
        for text in wanted:
            columns = _by_text(columns, text, lambda column: column.labels + column.titles)
        return list(columns)
    exact = [column for column in columns if column.letter == wanted or wanted in column.labels]
    by_letter = [column for column in columns if column.letter == wanted.upper()]
    return exact or by_letter or _by_text(columns, wanted, lambda column: column.labels)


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


def narrow(columns: Columns, keys: Mapping[str, Any]) -> list[AgeColumn]:
    for key in NARROWING_KEYS:
        if keys.get(key) is None:
            continue
        if not (matching := _matching(columns, key, keys[key])):
            offered = _values_on_offer(columns, key)
            cure = f"Write one of: {', '.join(offered)}" if offered else f"The file names no {key}: remove the line."
            raise BadInput(f"no table fits {book_line(key, keys[key])}. {cure}")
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


def mortality_choices(columns: Columns, keys: Mapping[str, Any]) -> list[AgeColumn]:
    """Of each table, the columns with the measure asked for, or else with the best one."""
    measure = keys.get("measure")
    if measure:
        for fitting in ({measure}, {None, "Lx"} if measure == "lx" else {None}):
            if found := [column for column in columns if column.traits.measure in fitting]:
                return found
        return list(columns) if keys.get("column") else []
    tables: dict[Hashable, list[AgeColumn]] = defaultdict(list)
    for column in columns:
        tables[column.table].append(column)
    chosen, unnamed = [], []
    for members in tables.values():
        if not any(member.traits.measure in MEASURES[:3] for member in members):
            members = [_evident_survivors(member, keys.get("decimal")) for member in members]
        best = next((each for each in MEASURES if any(m.traits.measure == each for m in members)), None)
        chosen += [member for member in members if best and member.traits.measure == best]
        unnamed += [member for member in members if not best and member.traits.measure in (None, "Lx")]
    # A column that names no measure rivals one that does only if it is for another sex or year.
    named = {(column.traits.sex, column.traits.year) for column in chosen} | ({(None, None)} if chosen else set())
    return chosen + [column for column in unnamed if (column.traits.sex, column.traits.year) not in named]


def selecting_keys(column: AgeColumn, choices: Columns) -> Keys:
    """Few keys that leave only this one of the choices."""
    keys: Keys = {}
    rest = choices
    for key in ("sex", "year", "sheet", "column", "label"):
        for value in _offers(column, key):
            fewer = _matching(rest, key, value)
            if len(fewer) < len(rest) and column in fewer:
                rest = fewer
                keys[key] = keys.get(key, []) + value if key == "label" else value
    if len(rest) > 1:
        return {**keys, "part": list(rest).index(column) + 1}
    return (
        {"column": keys["column"]}
        if "column" in keys and len(_matching(choices, "column", keys["column"])) == 1
        else keys
    )


def _listing(choices: Columns) -> str:
    def lines(column: AgeColumn) -> str:
        return " and ".join(book_line(*pair) for pair in selecting_keys(column, choices).items())

    if len(choices) <= MOST_LISTED:
        return "".join(f"\n  {lines(column)}    # {column.place}" for column in choices)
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
        raise BadInput(f"{len(choices)} tables fit. Add the lines of one:{_listing(choices)}")
    return choices[(part or 1) - 1]
