"""From a `[mortality.NAME]` section to a table that is ready for pricing."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tarifwerk.config.addresses import public_name
from tarifwerk.config.errors import BadInput, at, suggestion
from tarifwerk.config.metadata import MortalityRecord, SourceRecord
from tarifwerk.config.mortality import Improvement, MortalitySection

from ...database import Database
from ...mortality.combined import blended
from ...mortality.improvement import ImprovementScale
from ...mortality.paths import build_mortality
from ...mortality.rates import DeathRates, from_ages_at_death, from_makeham
from ...mortality.table import Mortality
from ..inputs import Inputs, file_of
from .choosing import the_one
from .death_rates import RatesReading, matching_tables
from .deaths import read_ages_at_death
from .figures import error_cells
from .finding import FileTables, find_columns, tables_of
from .matrices import load_matrix
from .scales import choose_scale, read_scale

BUILTIN = {
    "suessmilch_baumann": "Süssmilch's table as revised by Baumann, of 10,000 born",
    "suessmilch_1000": "Süssmilch's table, of 1,000 born",
}


@dataclass(frozen=True)
class SourceRates:
    """A source's rates, with what the release says about them."""

    rates: DeathRates
    source: str
    sha256: str | None
    read_as: str
    adjustments: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def from_contents(contents: FileTables, section: MortalitySection) -> SourceRates:
    with at(contents.file.name):
        column = the_one(matching_tables(contents.columns, section), section.part)
        reading = RatesReading(column, contents.columns, section)
    return SourceRates(
        reading.rates,
        contents.source(column),
        contents.file.sha256,
        reading.read_as,
        tuple(reading.adjustments),
        tuple(reading.warnings),
    )


def _from_builtin(name: str, section: MortalitySection, inputs: Inputs) -> SourceRates:
    if name not in BUILTIN:
        raise BadInput(f'there is no builtin table "{name}". {suggestion(name, BUILTIN)}')
    given = from_contents(find_columns(inputs.builtin(name)), section)
    return SourceRates(given.rates, BUILTIN[name], given.sha256, given.read_as)


def _from_deaths(deaths: str | list[float], section: MortalitySection, inputs: Inputs) -> SourceRates:
    if isinstance(deaths, list):
        ages, place, source, sha256 = np.array(deaths), "the book", "a list of ages at death", None
    else:
        file = file_of(section, inputs)
        with at(file.name):
            ages, place = read_ages_at_death(file, section)
        source, sha256 = public_name(file.name), file.sha256
    return SourceRates(
        from_ages_at_death(ages), source, sha256, f"{place}: {len(ages):,} ages at death, counted from birth"
    )


def _given(section: MortalitySection, inputs: Inputs) -> SourceRates:
    if law := section.makeham:
        source = f"Makeham's law with a = {law.a!r}, b = {law.b!r}, c = {law.c!r}"
        return SourceRates(from_makeham(law), source, None, "the force a + b c^x, integrated over each year of age")
    if section.builtin:
        return _from_builtin(section.builtin, section, inputs)
    if section.deaths:
        return _from_deaths(section.deaths, section, inputs)
    return from_contents(tables_of(section, inputs), section)


def _improvement(rule: Improvement, inputs: Inputs) -> tuple[ImprovementScale, SourceRecord, list[str]]:
    contents = tables_of(rule, inputs)
    with at(contents.file.name):
        columns = choose_scale(contents.columns, rule)
        scale, read_as = read_scale(columns, rule)
        worsens = scale.rates.max() <= 0 and scale.rates.min() < 0
        if worsens and rule.soa:
            raise BadInput(
                "this scale gives falling mortality as negative changes, the opposite of the usual sign. "
                "Save its rates with the sign turned, and give them as `path`."
            )
    warnings = ["No rate of the improvement scale is above 0, so mortality rises over time."] * bool(worsens)
    warnings += error_cells(columns)
    if "form" not in rule.model_fields_set and any("trend" in text.lower() for text in columns[0].labels):
        warnings.append(
            'The scale is headed as a trend, but is applied as q (1 - r)^n. Add form = "trend" or "factor".'
        )
    return scale, {"source": contents.source(columns[0]), "sha256": contents.file.sha256, "read_as": read_as}, warnings


def load_mortality(
    database: Database, name: str, section: MortalitySection, inputs: Inputs, lives: Mapping[str, Mortality] = {}
) -> Mortality:
    """`lives` holds the tables that a blend names."""
    if section.birth_year or section.valuation_year:
        return load_matrix(database, name, tables_of(section, inputs), section)
    given = None if section.blend else _given(section, inputs)
    record: MortalityRecord = {}
    if given:
        record = {"source": given.source, "sha256": given.sha256, "read_as": given.read_as}
    scale, warnings = None, list[str]()
    if section.improvement:
        with at("improvement"):
            scale, record["improvement"], warnings = _improvement(section.improvement, inputs)
        if year := section.improvement.birth_year:
            record["birth_year"] = year
        if year := section.improvement.valuation_year:
            record["valuation_year"] = year
    if not given:
        return blended(name, lives, section, scale, record, warnings)
    record["adjustments"] = list(given.adjustments)
    return build_mortality(database, name, given.rates, section, scale, record, [*given.warnings, *warnings])
