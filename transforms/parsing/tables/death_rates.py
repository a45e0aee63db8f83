"""From a chosen column to one-year death rates, saying what was assumed and what confirmed it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.limits import MAX_AGE
from tarifwerk.config.mortality import MortalitySection

from ...arrays import Floats
from ...mortality.fitting import interpolate
from ...mortality.rates import DeathRates, from_survivors
from . import plausibility, vocabulary
from .choosing import MEASURES, mortality_choices, narrow, own_titles
from .columns import AgeColumn
from .cross_check import compare, implied_rates
from .figures import Figures, divided, error_cells, read_figures
from .selection import by_duration, has_durations

MEANINGS = {
    "qx": "probabilities of dying (qx)",
    "px": "probabilities of surviving the year (px)",
    "lx": "survivors (lx)",
    "dx": "deaths (dx)",
    "mx": "central death rates (mx)",
    "Lx": "person-years (Lx), which are not survivors (lx)",
    "improvement": "an improvement scale, which belongs under `improvement`",
    "other": "a measure that gives no death rates",
}
UNITS = (1, 100, 1_000, 10_000, 100_000, 1_000_000)


def matching_tables(columns: Sequence[AgeColumn], section: MortalitySection) -> list[AgeColumn]:
    keys = section.model_dump()
    narrowed = narrow(by_duration(columns, section.select_by) if section.select_by else columns, keys)
    if choices := mortality_choices(narrowed, keys):
        if has_durations(choices) and not section.part:
            raise BadInput(
                "its columns are headed like years since selection. If they are, add select = true, and say what "
                'the ages of the rows are: select_by = "age_at_selection" or "attained_age". If not, add `column`.'
            )
        return choices
    held = dict.fromkeys(MEANINGS.get(column.traits.measure or "", "unnamed figures") for column in narrowed)
    wanted = f'no column holds measure = "{section.measure}"' if section.measure else "this is not a mortality table"
    raise BadInput(f"{wanted}: it holds {'; '.join(held)}. If a header misleads, add both `column` and `measure`.")


def _some(ages: Sequence[int]) -> str:
    return ", ".join(map(str, ages[:5])) + (", ..." if len(ages) > 5 else "")


class RatesReading:
    """`rates` is the result. `read_as`, `adjustments` and `warnings` go into the release."""

    def __init__(self, column: AgeColumn, columns: Sequence[AgeColumn], section: MortalitySection) -> None:
        self.column, self.section = column, section
        self.siblings = [
            other for other in columns if other.table == column.table and other.read_cells is not column.read_cells
        ]
        self.notes = list(column.notes)
        self.adjustments: list[str] = []
        self.warnings = error_cells([column])
        self.late_start = ""  # one of the warnings
        with at(column.place):
            traits = replace(column.traits, measure=section.measure or column.traits.measure)
            self.figures = read_figures(replace(column, traits=traits), section.decimal)
            if column.traits.measure not in MEASURES:
                plausibility.refuse_expectancies(self.figures)
            self.measure = self._measure()
            self.per = self._per()
            self.rates = self._from_counts() if self.measure in ("lx", "dx") else self._from_rates()
            self._check_ages()
            is_confirmed = self._confirm()
            # The SOA's files say what they hold, and include the rates of the very ill.
            if not is_confirmed and column.sheet and not self.figures.is_abridged:
                self._check_unconfirmed()
        if column.is_measure_assumed and column.labels and not is_confirmed:
            self.warnings.append(
                f'{column.place} is taken as survivors, though its header does not say so. If so, add measure = "lx".'
            )
        if not is_confirmed and (spikes := plausibility.spikes(self.rates.first_age, self.rates.qx)):
            self.warnings.append(
                f"{column.place}: the rate at age {_some(spikes)} is far from those beside it. Check it for a typo."
            )
        own_year = next(filter(None, map(vocabulary.symbol_year, column.labels)), None)
        if section.improvement and own_year not in (None, base_year := section.improvement.base_year):
            self.warnings.append(f"{column.place} is headed {own_year}, but is improved from base_year = {base_year}.")
        if (first := self.figures.ages[0]) > min(cell.age.first for cell in column.cells if cell.age):
            self.late_start = f"{column.place} has no figures below age {first}, so the table starts there."
            self.warnings.append(self.late_start)
        per = f" per {self.per:,}" if self.per > 1 else ""
        stated = [value for value in (column.traits.sex, column.traits.year) if value]
        ages = f"ages {self.figures.cells[0].age_text} to {self.figures.cells[-1].age_text}"
        what = ", ".join([MEANINGS[self.measure] + per, *stated, ages])
        self.read_as = "; ".join([f"{column.place}{own_titles(column, columns)}: {what}", *self.notes])

    def _measure(self) -> str:
        named, asked = self.column.traits.measure, self.section.measure
        if asked and named and named != asked:
            self.warnings.append(f"{self.column.place} is headed as {MEANINGS[named]}, but is read as {asked}.")
        if asked or named in MEASURES:
            return asked or named or ""
        if named == "Lx":
            raise BadInput(f'it is headed as {MEANINGS[named]}. If they are survivors, add measure = "lx".')
        values = self.figures.values
        if offset := max(map(vocabulary.symbol_offset, self.column.labels), default=0):
            raise BadInput(
                f'its rates are for {offset} years after each row\'s age. Add measure = "qx" and age_shift = -{offset}.'
            )
        titled = {measure for text in self.column.titles for measure in vocabulary.measures_in(text)}
        if values[0] > 1 and "other" in titled and (values[0] < MAX_AGE or "lx" not in titled):
            raise BadInput("by its title this is not a mortality table. If the title misleads, add `measure`.")
        if values[-1] < values[0] and (np.diff(values) <= 0).all():
            likely = 'measure = "lx" for survivors, or measure = "px" for probabilities of surviving a year'
        else:
            likely = 'measure = "qx" for probabilities of dying, "mx" for central death rates, or "dx" for deaths'
        raise BadInput(f"no header says for certain what the figures are. Add {likely}.")

    def _others(self, *measures: str) -> list[tuple[AgeColumn, Figures]]:
        found = []
        for other in self.siblings:
            if other.traits.measure in measures:
                with suppress(BadInput):
                    found.append((other, read_figures(other, self.section.decimal)))
        return found

    def _per(self) -> int:
        asked, named = self.section.per, self.column.traits.per
        if self.measure in ("lx", "dx") or self.figures.has_unit_signs:
            if asked and self.figures.has_unit_signs:
                raise BadInput("its cells carry their own % or ‰ sign. Remove `per`.")
            return 1
        if asked:
            return asked
        for _, survivors in self._others("lx"):
            expected = implied_rates(survivors, "lx")
            for per in dict.fromkeys([named or 1, *UNITS]):
                if compare(implied_rates(self.figures, self.measure, per), expected).holds:
                    return per
        if named:
            plausibility.check_named_unit(self.figures, named)
        return named or 1

    def _check_range(self, values: Floats) -> None:
        highest = 1 if self.measure != "mx" else 6
        outside = np.flatnonzero((values < 0) | (values > highest))
        if len(outside):
            cure = "Correct it."
            if len(outside) > 1 and values.min() >= 0 and self.per == 1:
                fitting = [per for per in UNITS if values.max() <= per][:2]
                lines = " or ".join(f"per = {per}" for per in fitting)
                cure = f"If the rates are not fractions, add their unit, such as {lines or 'per = 1000'}."
            raise self.figures.fault(outside[0], f"lies outside 0 to {highest * self.per:,}. {cure}")

    def _from_rates(self) -> DeathRates:
        figures = self.figures
        values = divided(figures.values, self.per)
        self._check_range(values)
        if self.measure == "px" and not self.section.measure and values[0] == 1 and (np.diff(values) <= 0).all():
            raise BadInput(
                "the figures fall from 1, as the probability of surviving from the first age does. If they are that, "
                f'add column = "{self.column.letter}" and measure = "lx". If each is for one year, add measure = "px".'
            )
        rates = values
        if self.measure == "px":
            rates = np.round(1 - values, 15)
        elif self.measure == "mx" and figures.is_abridged:
            rates = -np.expm1(-values * np.diff(self._bounds()))
            self.adjustments.append("Central rates of groups n years wide are turned into q = 1 - exp(-n m).")
        elif self.measure == "mx":
            rates = np.minimum(values / (1 + values / 2), 1)
            self.adjustments.append("Central rates are turned into q = m / (1 + m/2).")
        rates = self._without_padding(rates)
        if figures.is_abridged:
            return self._single_ages(rates)
        return DeathRates(figures.ages[0], rates, select=self._select_rates())

    def _select_rates(self) -> dict[int, Floats]:
        given = self.column.select if self.section.select else {}
        select = {age: divided(values, self.per) for age, values in given.items()}
        for age, rates in select.items():
            if not ((rates >= 0) & (rates <= 1)).all():
                raise BadInput(f"a select rate for age {age} lies outside 0 to {self.per:,}. Correct it.")
        return select

    def _without_padding(self, rates: Floats) -> Floats:
        ages, last = self.figures.ages, self.figures.labels[-1]
        ones = np.flatnonzero(rates == 1)
        is_group = last.is_open or ((last.upper or 0) > last.first + 1 and not self.figures.is_abridged)
        if is_group and (rates[-1] == 1 or self.measure == "mx" or not last.is_open or self.figures.is_abridged):
            self.notes.append(f"the last group, {self.figures.cells[-1].age_text}, has no one-year rate")
            rates = rates[:-1]
        if len(ones):
            if ((rates[ones[0] :] > 0) & (rates[ones[0] :] < 1)).any():
                self.warnings.append(f"The rate at age {ages[ones[0]]} is 1, so the later rates are not used.")
            rates = rates[: ones[0] + 1]
        elif rates.any() and rates[-1] == 0:
            rates = np.trim_zeros(rates, "b")
            self.adjustments.append(f"The zeros from age {ages[len(rates)]} on are taken as blanks.")
            self.warnings.append(self.adjustments[-1])
        if len(rates) > 1 and not rates[:2].any():
            zeros = len(rates) - len(np.trim_zeros(rates, "f"))
            self.warnings.append(f"The rates at ages {ages[0]} to {ages[zeros - 1]} are 0: no one dies there.")
        return rates

    def _from_counts(self) -> DeathRates:
        figures = self.figures
        for index in np.flatnonzero(figures.values < 0)[:1]:
            raise figures.fault(index, "is negative. Correct it.")
        survivors = figures.values if self.measure == "lx" else self._survivors_from_deaths()
        for index in np.flatnonzero(np.diff(survivors) > 0)[:1]:
            raise figures.fault(
                index + 1,
                f"is more than the {figures.cells[index].text} before it, but survivors cannot rise. Correct it.",
            )
        if not survivors[0]:
            raise figures.fault(0, "leaves no one alive at the first age. Correct it.")
        table = from_survivors(figures.ages[0], survivors)
        return self._single_ages(table.qx, survivors[0]) if figures.is_abridged else table

    def _survivors_from_deaths(self) -> Floats:
        deaths = self.figures.values
        survivors: Floats = deaths[::-1].cumsum()[::-1]
        total, margin = survivors[0], self.figures.rounding.sum()
        for _, given in self._others("lx"):
            if given.ages[0] == self.figures.ages[0] and given.values[0] > total + margin:
                self.notes.append(f"the starting number, {given.values[0]:,.0f}, is that of the survivors")
                return np.append(survivors + given.values[0] - total, given.values[0] - total)
        radix = 10 ** np.ceil(np.log10(max(total - margin, 1)))
        dies_out = len(deaths) < plausibility.FEWEST_JUDGED or deaths[-1] * 10 <= deaths[1:].max()
        has_own_radix = any(map(vocabulary.symbol_age, self.column.labels)) and dies_out and total <= 0.9 * radix
        if radix - total > margin and not self.section.measure and not has_own_radix:
            raise BadInput(
                f"the deaths add up to {total:,.0f}, so they may not be all the deaths of one cohort. "
                'If they are, add measure = "dx".'
            )
        return survivors

    def _bounds(self) -> list[int]:
        ages = self.figures.ages
        return [*ages, 2 * ages[-1] - ages[-2]]

    def _single_ages(self, rates: Floats, radix: float | None = None) -> DeathRates:
        ages, method = self.figures.ages, self.section.interpolate
        shown = f"ages {', '.join(map(str, ages[:4]))}, ..."
        has_groups = ages[:3] == [0, 1, 5] or any(label.upper for label in self.figures.labels)
        if self.measure in ("qx", "px") and not has_groups and not self._others("lx") and rates[-1:].sum() < 1:
            raise BadInput(
                f"this is an abridged table ({shown}), and nothing says whether a rate is for one year or for "
                'all the years to the next age. If the latter, write the ages as "60-64" and add `interpolate`.'
            )
        if not method:
            raise BadInput(
                f"this is an abridged table ({shown}). Use one by single ages, or add "
                'interpolate = "monotone_cubic" or interpolate = "constant_force".'
            )
        rates = rates[rates < 1]
        if not len(rates):
            raise BadInput("no one outlives the first group of ages, so there is nothing to interpolate.")
        qx = interpolate(self._bounds()[: len(rates) + 1], rates, method)
        self.adjustments.append(f"Single ages are interpolated ({method}), keeping each group's probability of dying.")
        return DeathRates(ages[0], qx, None if radix is None else np.cumprod(np.append(radix, 1 - qx)))

    def _check_ages(self) -> None:
        """A count from 1 may be of rows or of years of life. One from 0 shows its infants."""
        letter, first, qx = self.column.assumed_ages, self.figures.ages[0], self.rates.qx
        if letter and first == 1 and self.column.cells[0] == self.figures.cells[0]:
            raise BadInput(
                f"column {letter} counts from 1, and no header calls it the age. If it is, add "
                f'age_column = "{letter}". If its 1 stands for age 0, also add age_shift = 1.'
            )
        if letter and first == 0 and len(qx) > 1 and qx[0] <= qx[1]:
            self.warnings.append(
                f"Column {letter} is taken as the ages, but may only count the rows. "
                f'If it is right, add age_column = "{letter}".'
            )

    def _check_unconfirmed(self) -> None:
        if (
            self.measure in ("qx", "px")
            and not self.section.measure
            and any(map(vocabulary.names_other_period, self.column.labels))
        ):
            raise BadInput(
                f'its header names a period other than a year. If the rates are yearly, add measure = "{self.measure}".'
            )
        if self.measure == "lx" and not self.section.measure:
            plausibility.check_survivors(self.figures)
        if self.measure not in ("lx", "dx") and self.per == 1 and not (self.section.per or self.figures.has_unit_signs):
            plausibility.check_fractions(
                self.rates.first_age, self.figures.values if self.measure == "mx" else self.rates.qx
            )

    def _confirm(self) -> bool:
        if self.measure == "dx":
            return False
        own = implied_rates(self.figures, self.measure, self.per)
        # Where a table has two columns of one measure, it is unclear which the others belong to.
        is_alone = all(other.traits.measure != self.measure for other in self.siblings)
        confirming, contradicting = [], []
        for other, figures in self._others(*{"qx", "px", "lx", "mx"} - {self.measure}):
            measure = other.traits.measure or ""
            units = [1] if measure == "lx" else dict.fromkeys([other.traits.per or 1, self.per, 1])
            found = min(
                (compare(own, implied_rates(figures, measure, per)) for per in units),
                key=lambda cross_check: len(cross_check.differing) - cross_check.compared,
            )
            name = measure if other.where == self.column.where else f"{measure} in {other.where}"
            if found.holds:
                confirming.append(name)
            if found.differing and "mx" not in (measure, self.measure) and (is_alone or found.holds):
                contradicting.append(
                    (found, measure, f"{name} gives other death rates at age {_some(found.differing)}")
                )
        if confirming:
            self.notes.append(f"confirmed by {' and '.join(confirming)}")
        for found, measure, sentence in contradicting:
            if found.is_tested and not (confirming or self.section.measure or self.section.column):
                raise BadInput(
                    f'{sentence}. Add measure = "{self.measure}" or measure = "{measure}" to say which holds.'
                )
            if not confirming or found.holds:
                self.warnings.append(f"{self.column.place} is used, but {sentence}.")
        return bool(confirming)
