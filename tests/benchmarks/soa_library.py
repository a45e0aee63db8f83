"""Reads every table that pymort ships, and compares each with pymort's own parse of the file.

Run: python tests/benchmarks/soa_library.py
"""

import re
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
from pymort import MortXML

from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import SMALLEST_SURVIVAL
from tarifwerk.config.mortality import MortalitySection
from tarifwerk.flows.runtime.files import InputFolder
from tarifwerk.flows.runtime.soa import search
from tarifwerk.transforms.database import Database
from tarifwerk.transforms.parsing.tables.sources import load_mortality

# As their descriptions and figures show; see tests/flows/reading/test_soa.py.
BY_ATTAINED_AGE = {2360, 2361, 2362, 2363}
ULTIMATE_15_YEARS_ON = {3601, 3602, 3603, 3604}
REASONS = ("not a mortality table", "abridged", "runs by", "negative changes", "survivors cannot rise", "first age")


def load(number, **keys):
    return load_mortality(
        Database(), "it", MortalitySection.model_validate({"soa": number, **keys}), InputFolder(Path())
    )


def by_age(table, year=None):
    values = table.Values["vals"].to_dict()
    return {
        (key[0] if isinstance(key, tuple) else key): value
        for key, value in values.items()
        if year is None or key[1] == year
    }


def assert_path(read, first_age, expected):
    """Every rate but the closing one is the file's, and no rate before the file's first 1 is lost."""
    given = [expected[age] for age in range(first_age, max(expected) + 1)]
    while given and not given[-1]:
        given.pop()
    given = [*given, 1.0]
    given = given[: given.index(1.0) + 1]
    if len(read) < len(given) and np.prod(1 - np.array(given[: len(read)])) < SMALLEST_SURVIVAL:
        given = [*given[: len(read) - 1], 1.0]
    assert len(read) == len(given) and np.allclose(read, given, rtol=1e-12, atol=0)


def compare_table(table, values):
    first = min(values)
    if values[first] >= 1:
        values = {age: 1 - values.get(age + 1, 0) / alive for age, alive in values.items() if alive}
    assert table.ages[0] == first
    assert_path(table.rates["qx"].to_list(), first, values)


def compare_select(number, parts, ultimate):
    table, cells = load(number, select=True), parts[0].Values["vals"].to_dict()
    cells = {key if isinstance(key, tuple) else (key, 1): value for key, value in cells.items()}
    durations = sorted({duration for _, duration in cells})
    for entry in table.ages:
        expected = dict(ultimate)
        for year, duration in enumerate(durations):
            if (key := (entry + year * (number in BY_ATTAINED_AGE), duration)) in cells:
                expected[entry + year] = cells[key]
            else:
                assert entry + year > max(ultimate) or 1 in [expected[age] for age in range(entry, entry + year)]
        assert_path(table.rates.filter(path=entry)["qx"].to_list(), entry, expected)


def compare_scale(number, part):
    flat = {"makeham": {"a": 0.01, "b": 0.0, "c": 1.0, "ages": [20, 100]}}
    section = {**flat, "improvement": {"soa": number, "base_year": 2014, "birth_year": 1994}}
    table = load_mortality(Database(), "it", MortalitySection.model_validate(section), InputFolder(Path()))
    cells = part.Values["vals"].to_dict()
    last_year = max(cells)[1] if isinstance(max(cells), tuple) else None
    for age, qx in table.rates.select("age", "qx").rows()[:-1]:
        years = range(2015, 1994 + age + 1)
        falls = [1 - cells[(age, min(year, last_year)) if last_year else age] for year in years]
        assert np.isclose(qx, -np.expm1(-0.01) * np.prod(falls), rtol=1e-12, atol=0)


def outcomes(number, content):
    parts = MortXML.from_id(number).Tables
    if content == "Projection Scale":
        compare_scale(number, parts[0])
        yield "read: improvement scale"
        return
    try:
        table = load(number)
    except BadInput as error:
        if "year = " in str(error):
            for year in (years := sorted({year for _, year in parts[0].Values.index}))[:: len(years) - 1]:
                compare_table(load(number, year=year), by_age(parts[0], year))
            yield "read: with `year`"
        elif "tables match" in str(error):
            for index, part in enumerate(parts):
                compare_table(load(number, part=index + 1), by_age(part))
            yield "read: with `label` or `part`"
        else:
            if 'interpolate = "' in str(error):
                load(number, interpolate="monotone_cubic")
                yield "  (of the abridged, read with `interpolate`)"
            raise
        return
    ultimate = {age + 15 * (number in ULTIMATE_15_YEARS_ON): value for age, value in by_age(parts[-1]).items()}
    compare_table(table, ultimate)
    yield "read: with no key"
    if len(parts) > 1:
        try:
            compare_select(number, parts, ultimate)
            yield "  (of those read, also with `select`)"
        except BadInput:
            yield "  (of those read, `select` refused)"


def main():
    counts, numbers, started = Counter(), {}, time.perf_counter()
    for number, _, content in search(""):
        found = []
        try:
            found.extend(outcomes(number, content))
        except BadInput as error:
            reason = re.search("|".join(REASONS), str(error))
            found.append(f"refused: {reason[0] if reason else error}")
        except AssertionError:
            found.append("MISREAD")
        counts.update(found)
        for result in found:
            numbers.setdefault(result, []).append(number)
    for result, count in sorted(counts.items()):
        print(f"{count:6}  {result}", *(numbers[result] if count <= 12 else ()))
    print(f"{time.perf_counter() - started:.0f} s")
    return "MISREAD" in counts


if __name__ == "__main__":
    sys.exit(main())
