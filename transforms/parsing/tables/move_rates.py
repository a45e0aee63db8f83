"""From a `[rates.NAME]` section to yearly rates by age or by policy year."""

from collections.abc import Sequence

import numpy as np

from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.limits import MAX_AGE
from tarifwerk.config.metadata import SourceRecord
from tarifwerk.config.moves import RatesBy, RatesSection
from tarifwerk.config.rates import percent

from ...arrays import Floats
from ...mortality.move_rates import MoveRates
from ..inputs import Inputs
from . import vocabulary
from .choosing import narrow, own_titles, the_one
from .columns import AgeColumn
from .figures import Figures, error_cells, read_figures
from .finding import FileTables, tables_of
from .soa_parts import ULTIMATE_RATES
from .yearly import for_each_year, policy_years_in_words, refuse_other_periods, yearly_rates

MOST_QUOTED = 8


def in_the_book(what: str, rates: Sequence[float]) -> SourceRecord:
    shown = [percent(rate) for rate in rates]
    if len(shown) > MOST_QUOTED:
        shown[MOST_QUOTED - 2 : -1] = ["..."]
    return {"source": "the book", "sha256": None, "read_as": f"{what}: {', '.join(shown)}"}


def stated_rows(column: AgeColumn) -> RatesBy | None:
    return "year" if column.axis == "year" else "age" if vocabulary.is_age_header(column.age_header) else None


def _rows(column: AgeColumn, figures: Figures, section: RatesSection, warnings: list[str]) -> RatesBy:
    stated = stated_rows(column)
    if section.by and stated not in (None, section.by):
        warnings.append(f'{column.place} has rows headed "{column.age_header}", but is read by {section.by}.')
    if not section.by and stated == "year" and figures.ages[0] > 1:
        raise figures.fault(
            0, 'is the first rate, but policy years start at 0 or 1. Add the earlier years, or by = "age" for ages.'
        )
    if not (by := section.by or stated):
        raise BadInput('no header says what its rows are. Add by = "age", or by = "year" for policy years.')
    return by


def _by_age(figures: Figures, rates: Floats) -> tuple[int, Floats, str]:
    """A row such as 65+ or ≤20 holds for all the ages that it names."""
    below = figures.ages[0] if figures.cells[0].age_text.startswith(("≤", "<=")) else 0
    above = MAX_AGE - figures.ages[-1] if figures.labels[-1].is_open else 0
    ages = f"ages {figures.cells[0].age_text} to {figures.cells[-1].age_text}"
    return figures.ages[0] - below, np.pad(rates, (below, above), mode="edge"), f"{ages}; 0 at other ages"


def _doubts(column: AgeColumn, figures: Figures) -> list[str]:
    warnings = error_cells([column])
    if column.select or column.where == ULTIMATE_RATES:
        warnings.append(
            f"{column.place}: the select rates are not used, since rates run by age or by policy year and not by both. "
            f"Below age {figures.ages[0]} the rate is 0."
        )
    if (listed := [cell for cell in column.cells if cell.age]) and len(listed) > len(figures.cells):
        shown = f"{figures.axis}s {figures.cells[0].age_text} to {figures.cells[-1].age_text}"
        warnings.append(f"{column.place} is read only for {shown}. Its other rows are blank or sum these up.")
    return warnings


def read_rates(name: str, contents: FileTables, section: RatesSection, warnings: list[str]) -> MoveRates:
    with at(contents.file.name):
        column = the_one(narrow(contents.columns, section.model_dump()), section.part)
        with at(column.place):
            refuse_other_periods(column)
            figures = read_figures(column, section.decimal, may_skip=True)
            by = _rows(column, figures, section, warnings)
            # Figures up to 1 may be fractions, whatever their header says.
            rates, unit = yearly_rates(column, figures, section.per, np.nextafter(1 / (column.traits.per or 1), 2))
            for index in np.flatnonzero((rates < 0) | (rates > 1))[:1]:
                cure = ", or add the unit, such as per = 100" * bool(rates[index] > 1 and not figures.has_unit_signs)
                raise figures.fault(index, f"is not a rate from 0 to 100 %. Correct it{cure}.")
            rates = for_each_year(figures, rates)
            first, rates, span = (
                _by_age(figures, rates) if by == "age" else (0, rates, policy_years_in_words(column, figures))
            )
    warnings += _doubts(column, figures)
    record: SourceRecord = {
        "source": contents.source(column),
        "sha256": contents.file.sha256,
        "read_as": f"{column.place}{own_titles(column, contents.columns)}: rates{unit} for {span}",
    }
    return MoveRates(name, by, first, tuple(rates.tolist()), record)


def load_rates(name: str, section: RatesSection, inputs: Inputs, warnings: list[str]) -> MoveRates:
    if section.rate is not None:
        return MoveRates(name, "year", 0, (section.rate,), in_the_book("one rate for all years", [section.rate]))
    if rates := section.by_year:
        return MoveRates(name, "year", 0, tuple(rates), in_the_book("rates by policy year, the last going on", rates))
    return read_rates(name, tables_of(section, inputs, "age or year"), section, warnings)
