"""Adjusts a source's rates as the book asks, and closes each path."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import MAX_AGE, SMALLEST_SURVIVAL
from tarifwerk.config.metadata import MortalityRecord
from tarifwerk.config.mortality import MortalitySection

from ..arrays import Floats
from ..database import Database
from .fitting import extend
from .improvement import ImprovementScale
from .rates import DeathRates
from .table import Mortality, Paths, PathsInYear, as_frame

NOTABLE_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class ClosedPath:
    first_age: int
    qx: Floats
    reason: str
    cut_off: float = 0.0  # the share of the starting number that is alive at the last age

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.qx) - 1


def close(first_age: int, qx: Floats) -> ClosedPath:
    """Whoever is alive at the first age without a death rate dies in that year."""
    alive = np.concatenate([[1.0], np.cumprod(1 - qx)])
    ages = int(np.count_nonzero(alive >= SMALLEST_SURVIVAL))
    closed = np.append(qx[: ages - 1], 1.0)
    if ages > len(qx):
        reason = f"it has no death rate, so the {alive[-1] * 100:.3g} % who are still alive die in that year"
        return ClosedPath(first_age, closed, reason, float(alive[-1]))
    if qx[ages - 1] == 1:
        left = f", so the {alive[ages - 1] * 100:.3g} % who are still alive die in that year"
        reason = "its death rate is 1" + (left if alive[ages - 1] > NOTABLE_SHARE else "")
        return ClosedPath(first_age, closed, reason, float(alive[ages - 1]))
    return ClosedPath(first_age, closed, f"fewer than {SMALLEST_SURVIVAL:g} of the lives survive it")


def _select_paths(table: DeathRates) -> Paths:
    if not table.select or max(table.select) - min(table.select) >= len(table.select):
        raise BadInput(
            "select: the table has no select rates by single ages (in a sheet: headers q[x], q[x]+1, qx+2). "
            "Remove `select`."
        )
    paths = {}
    for age, rates in table.select.items():
        joins = age + len(rates) - table.first_age
        if joins < 0:
            raise BadInput(
                f"select: the select rates for age {age} end before the ultimate rates start at age "
                f"{table.first_age}. Remove `select`."
            )
        paths[age] = np.concatenate([rates, table.qx[joins:]])
    return paths


def _shifted(paths: Mapping[int, Floats], shift: int, by_entry_age: bool) -> Paths:
    if by_entry_age:
        moved = {age - shift: qx for age, qx in paths.items() if age >= shift}
    else:
        moved = {max(age - shift, 0): qx[max(shift - age, 0) :] for age, qx in paths.items()}
    if shift and not any(len(qx) for qx in moved.values()):
        raise BadInput(f"age_shift: a shift of {shift} leaves no age with a death rate. Take a smaller one.")
    return moved


def _multiplied(qx: Floats, factors: Floats | float) -> Floats:
    return np.where(qx == 1, 1.0, np.minimum(qx * factors, 1.0))


def _source_paths(table: DeathRates, section: MortalitySection) -> tuple[Paths, list[str]]:
    steps = []
    if section.extend_to is not None:
        table, sentence = extend(table, section.extend_to)
        steps.append(sentence)
    if not section.select:
        return {table.first_age: table.qx[: len(close(table.first_age, table.qx).qx)]}, steps
    paths = _select_paths(table)
    years = max(len(rates) for rates in table.select.values())
    steps.append(f"Each age is an age at selection, with up to {years} select years before the ultimate rates.")
    return paths, steps


def adjusted_paths(
    table: DeathRates | Paths,
    section: MortalitySection,
    scale: ImprovementScale | None = None,
    entry_ages: Collection[int] = (),
) -> tuple[Paths, list[str]]:
    """The order is extension, selection, age shift, improvement and scaling. `entry_ages` leaves out the others."""
    paths, steps = _source_paths(table, section) if isinstance(table, DeathRates) else (table, [])
    by_entry_age = section.select or len(paths) > 1
    paths = _shifted(paths, section.age_shift, by_entry_age)
    if section.age_shift:
        steps.append(f"Rates are read at age {'+' if section.age_shift > 0 else '-'} {abs(section.age_shift)}.")
    factors: dict[int, Floats] = {}
    if (rule := section.improvement) and scale:
        if rule.valuation_year and not by_entry_age:
            ((first, qx),) = paths.items()
            paths = {first + count: qx[count:] for count in range(len(close(first, qx).qx))}
        paths = {age: qx for age, qx in paths.items() if age in entry_ages or not entry_ages}
        for entry, qx in paths.items():
            ages = entry + np.arange(len(qx))
            born = rule.valuation_year - entry if rule.valuation_year else rule.birth_year or 0
            factors[entry] = scale.factors(rule, ages, born + ages)
        steps.append(scale.describe(rule))
    if section.scale != 1:
        steps.append(f"Rates are multiplied by {section.scale:g}, up to 1; a rate of 1 stays.")
    return {age: _multiplied(qx, factors.get(age, 1.0) * section.scale) for age, qx in paths.items()}, steps


def _survivors(lx: Floats, path: ClosedPath, unchanged: bool) -> Floats:
    return lx[: len(path.qx)] if unchanged else np.cumprod(np.concatenate([lx[:1], 1 - path.qx[:-1]]))


def _closed_in_year(in_year: PathsInYear, year: int, ages: Collection[int]) -> Paths:
    return {age: close(age, qx).qx for age, qx in in_year(year, ages).items()}


def closed_table(
    database: Database,
    name: str,
    adjusted: Paths,
    record: MortalityRecord,
    warnings: Sequence[str] = (),
    *,
    in_year: PathsInYear | None = None,
    survivors: Callable[[ClosedPath], Floats] | None = None,
    may_extend: bool = False,
) -> Mortality:
    """Closes the paths, says so in the record, and loads them. With `may_extend`, an early end draws a warning."""
    paths = [close(age, qx) for age, qx in sorted(adjusted.items())]
    first, last_age = paths[0], max(path.last_age for path in paths)
    if last_age > MAX_AGE:
        raise BadInput(f"the table would run to age {last_age}, and the limit is {MAX_AGE}. End it earlier.")
    subject = "The table" if len(paths) == 1 else f"Each entry age is closed alike. That of {first.first_age}"
    closing = f"{subject} ends at age {first.last_age}: {first.reason}."
    if first.cut_off > NOTABLE_SHARE and may_extend:
        warnings = [*warnings, f"{closing} To continue it instead, add extend_to = {max(120, last_age + 10)}."]
    lx = survivors(first) if survivors and len(paths) == 1 else None
    return Mortality.load(
        database,
        name,
        as_frame({path.first_age: path.qx for path in paths}, lx),
        record={**record, "closing": closing, "first_age": first.first_age, "last_age": last_age},
        warnings=tuple(warnings),
        paths_in_year=partial(_closed_in_year, in_year) if in_year else None,
    )


def scaled(table: Mortality, scale: float) -> Mortality:
    """With its death rates multiplied, up to 1. A rate of 1 stays."""
    paths = {age: _multiplied(qx, scale) for age, qx in table.paths.items()}
    return closed_table(table.database, table.name, paths, {})


def _improved_in_year(
    table: DeathRates | Paths, section: MortalitySection, scale: ImprovementScale, year: int, ages: Collection[int]
) -> Paths:
    assert section.improvement
    rule = section.improvement.model_copy(update={"valuation_year": year})
    return adjusted_paths(table, section.model_copy(update={"improvement": rule}), scale, ages)[0]


def build_mortality(
    database: Database,
    name: str,
    table: DeathRates | Paths,
    section: MortalitySection,
    scale: ImprovementScale | None,
    record: MortalityRecord,
    warnings: Sequence[str],
) -> Mortality:
    """`record` and `warnings` say how the source was read. What is done here is added to them."""
    adjusted, steps = adjusted_paths(table, section, scale)
    is_generational = section.improvement and section.improvement.valuation_year
    lx = table.lx if isinstance(table, DeathRates) else None
    return closed_table(
        database,
        name,
        adjusted,
        {**record, "adjustments": [*record.get("adjustments", ()), *steps]},
        warnings,
        in_year=partial(_improved_in_year, table, section, scale) if scale and is_generational else None,
        survivors=None if lx is None else partial(_survivors, lx, unchanged=not steps),
        # The last of a few counted deaths is a notable share, but nothing is cut off there.
        may_extend=not (section.deaths or section.blend),
    )
