"""Tables made of others: a weighted mean, or one table up to an age and another from it on."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Literal

import numpy as np

from tarifwerk.config.errors import BadInput
from tarifwerk.config.metadata import MortalityRecord
from tarifwerk.config.mortality import MortalitySection
from tarifwerk.config.rates import percent

from .improvement import ImprovementScale
from .paths import adjusted_paths, build_mortality, closed_table
from .table import Mortality, Paths

CLOCKS: tuple[Literal["birth_year", "valuation_year"], ...] = ("birth_year", "valuation_year")
Weighted = Sequence[tuple[Mortality, float]]


def _generation(tables: Sequence[Mortality]) -> MortalityRecord:
    """The year of birth or of valuation that some of them have. One life cannot have two."""
    record: MortalityRecord = {}
    for key in CLOCKS:
        years = {table.name: table.record[key] for table in tables if key in table.record}
        if len(set(years.values())) > 1:
            found = " and ".join(f"{name} has {key} = {year}" for name, year in years.items())
            raise BadInput(f"{found}. Give them the same year.")
        if years:
            record[key] = min(years.values())
    if len(record) > 1:
        raise BadInput("one table has a birth_year and another a valuation_year, which mixes generations. Use one key.")
    return record


def _named(table: Mortality) -> str:
    return f"{table.name} ({table.record['source']})" if "source" in table.record else table.name


def _weighted_mean(parts: Weighted, year: int | None, ages: Collection[int]) -> Paths:
    own = [table.paths_from(ages, year) for table, _ in parts]
    mean = {}
    for age in sorted(set(ages).intersection(*own)):
        rates = np.ones((len(parts), max(len(paths[age]) for paths in own)))
        for row, paths in zip(rates, own, strict=True):
            row[: len(paths[age])] = paths[age]
        weighted = sum(weight * row for (_, weight), row in zip(parts, rates, strict=True))
        # The weights' sum may miss 1 in its last digit.
        mean[age] = np.where(rates.min(axis=0) == 1, 1.0, np.minimum(weighted, 1.0))
    return mean


def _blend_in_year(parts: Weighted, section: MortalitySection, year: int, ages: Collection[int]) -> Paths:
    return adjusted_paths(_weighted_mean(parts, year, ages), section)[0]


def _ranges_in_words(tables: Sequence[Mortality], ages: Sequence[int]) -> list[str]:
    last_age = max(table.last_age for table in tables)
    sentences = [
        f"Beyond its last age, {table.last_age}, {table.name} counts with a rate of 1."
        for table in tables
        if table.last_age < last_age
    ]
    if any(table.ages[0] < ages[0] for table in tables):
        sentences.insert(0, f"The blend starts at age {ages[0]}, the first that all its tables have.")
    return sentences


def blended(
    name: str,
    lives: Mapping[str, Mortality],
    section: MortalitySection,
    scale: ImprovementScale | None,
    record: MortalityRecord,
    warnings: Sequence[str],
) -> Mortality:
    """The weighted mean of death rates, for each entry age that all the tables have."""
    parts = [(lives[part], weight) for part, weight in (section.blend or {}).items()]
    tables = [table for table, _ in parts]
    if not (ages := sorted(set(tables[0].ages).intersection(*(table.ages for table in tables)))):
        held = ", ".join(f"{table.name} has {table.ages[0]} to {table.ages[-1]}" for table in tables)
        raise BadInput(f"blend: the tables share no entry age: {held}. Blend tables that overlap.")
    generation = _generation(tables)
    for key in ("improvement", "age_shift"):
        if generation and getattr(section, key):
            raise BadInput(f"`{key}` has no meaning on a blend of generational tables. Give it in their own sections.")
    record = {
        "source": "A blend of " + " and ".join(f"{percent(weight)} {_named(table)}" for table, weight in parts),
        "sha256": None,
        "read_as": "the weighted mean of their death rates at each age",
        "adjustments": _ranges_in_words(tables, ages),
        **generation,
        **record,
    }
    paths = _weighted_mean(parts, None, ages[:1] if all(table.has_one_path for table in tables) else ages)
    if not any(table.paths_in_year for table in tables):
        return build_mortality(tables[0].database, name, paths, section, scale, record, warnings)
    paths, steps = adjusted_paths(paths, section)
    record["adjustments"] += steps
    return closed_table(tables[0].database, name, paths, record, in_year=partial(_blend_in_year, parts, section))


def _spliced_paths(first: Mortality, second: Mortality, age: int, year: int | None, ages: Collection[int]) -> Paths:
    paths = second.paths_from([entry for entry in ages if entry >= age], year)
    for entry, rates in first.paths_from([entry for entry in ages if entry < age], year).items():
        if len(rates) <= age - entry:
            last_age = entry + len(rates) - 1
            raise BadInput(
                f"{first.name} ends at age {last_age}, so no one reaches {second.name} at age {age}. "
                f"Change tables at {last_age} or earlier, or add extend_to to [mortality.{first.name}]."
            )
        later = second.paths_from([age], None if year is None else year + age - entry)[age]
        paths[entry] = np.concatenate([rates[: age - entry], later])
    return paths


def spliced(first: Mortality, second: Mortality, age: int, name: str) -> Mortality:
    """The first table's rates below `age`, and from it on the second's, selected at that age or at a later entry."""
    if age <= first.ages[0]:
        raise BadInput(
            f"{first.name} starts at age {first.ages[0]}, so it has no rate below age {age}. "
            f"Change tables at a later age, or use {second.name} alone."
        )
    if age not in second.ages:
        raise BadInput(
            f"{second.name} can be entered at ages {second.ages[0]} to {second.ages[-1]}, and not at {age}. "
            "Change tables at one of these ages, or take another table."
        )
    ages = [entry for entry in first.ages if entry < age]
    steps = []
    if first.has_one_path and second.has_one_path:
        ages = ages[:1]
    elif ages[-1] == age - 1:
        ages += [entry for entry in second.ages if entry >= age]
    else:
        steps.append(f"Entry ages end at {ages[-1]}, as those of {first.name} do.")
    record: MortalityRecord = {
        "source": f"{_named(first)}, then from age {age} {_named(second)}",
        "sha256": None,
        "read_as": f"the death rates of {first.name} below age {age}, and those of {second.name} from it on",
        "adjustments": steps,
        **_generation([first, second]),
    }
    in_year = partial(_spliced_paths, first, second, age)
    paths = in_year(record.get("valuation_year"), ages)
    is_generational = first.paths_in_year or second.paths_in_year
    return closed_table(first.database, name, paths, record, in_year=in_year if is_generational else None)
