"""From a `[curves.NAME]` section to a rate for each term or policy year."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Literal, get_args

import numpy as np
import polars as pl

from tarifwerk.config.curves import CurveKind, CurveSection
from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.metadata import SourceRecord
from tarifwerk.config.rates import percent

from ...arrays import Floats
from ...valuation.curves import Curve
from ..inputs import Inputs
from . import vocabulary
from .cell_types import is_infants_age
from .choosing import book_line, narrow, the_one
from .columns import AgeColumn
from .figures import Figures, error_cells, read_figures
from .finding import FileTables, tables_of
from .move_rates import in_the_book
from .yearly import for_each_year, policy_years_in_words, refuse_other_periods, yearly_rates

# From here on a bare figure is more likely a percentage than a fraction.
LIKELY_PERCENTAGE = 0.2
MEANINGS = {
    "spot": "spot rates",
    "forward": "one-year forward rates",
    "segments": "segment rates",
    "discount_factors": "discount factors",
    "par": "par yields or swap rates",
    "continuous": "rates that are not compounded yearly",
}
IN_THE_BOOK: dict[Literal["spot", "forward", "segments"], str] = {
    "spot": "spot rates for terms from 1, the last forward rate going on",
    "forward": "one-year forward rates, the last going on",
    "segments": "segment rates by policy year, the last going on",
}


def headed_as(column: AgeColumn) -> frozenset[str]:
    """The keys of MEANINGS in the nearest text that has any."""
    said = [
        vocabulary.kinds_in(vocabulary.KINDS_OF_CURVE, t) for t in (*column.labels, *column.titles, column.sheet_name)
    ]
    kinds = next(filter(None, said), frozenset[str]())
    # Spot rates are derived from swap rates, and a zero-coupon price is a discount factor.
    kinds -= {"par"} if kinds - {"par"} else set()
    kinds -= {"spot"} if "discount_factors" in kinds else set()
    if "discount_factors" not in kinds and any("continuous" in each for each in said):
        return frozenset({"continuous"})
    return kinds


def possible_kinds(column: AgeColumn) -> list[CurveKind]:
    """What the figures may be, by the file alone. Only spot rates by term are read without being named."""
    headed = headed_as(column) or {"spot"}
    has_row_0 = any(cell.age and cell.age.first == 0 for cell in column.cells)
    is_by_term = vocabulary.is_header_of(column.age_header, vocabulary.TERM)
    is_by_year = vocabulary.is_header_of(column.age_header, vocabulary.POLICY_YEAR) or (has_row_0 and not is_by_term)
    if is_by_year and "spot" in headed:
        headed = headed | ({"segments"} if headed_as(column) else {"segments", "forward"})
    return [kind for kind in get_args(CurveKind) if kind in headed]


def _kind(column: AgeColumn, asked: CurveKind | None, warnings: list[str]) -> CurveKind:
    possible, headed = possible_kinds(column), headed_as(column)
    said = " and ".join(MEANINGS[kind] for kind in sorted(headed))
    if asked and headed and asked not in headed and (asked != "segments" or "spot" not in headed):
        warnings.append(f"{column.place} is headed as {said}, but is read as {MEANINGS[asked]}, compounded yearly.")
    if asked or possible == ["spot"]:
        return asked or "spot"
    if not possible:
        raise BadInput(f'it is headed as {said}. Give yearly effective spot rates. If they are, add kind = "spot".')
    why = "its rows may be terms or policy years" if "segments" in possible else f"it is headed as {said}"
    lines = " or ".join(f"{book_line('kind', kind)} for {MEANINGS[kind]}" for kind in possible)
    raise BadInput(f"{why}. Add {lines}.")


def curve_choices(columns: Sequence[AgeColumn], section: CurveSection) -> list[AgeColumn]:
    """Columns that are headed as another kind are no rivals."""
    narrowed = narrow(columns, section.model_dump())
    wanted = {section.kind or "spot"} | ({"spot"} if section.kind == "segments" else set())
    fitting = [column for column in narrowed if wanted & (headed_as(column) or wanted)]
    return fitting or narrowed


def _check_rates(figures: Figures, rates: Floats, has_unit: bool) -> None:
    if not has_unit and np.abs(rates).max() >= LIKELY_PERCENTAGE:
        index = int(np.abs(rates).argmax())
        cure = "Add per = 100 if the figures are percentages"
        cure += ", or per = 1 if they are fractions." if abs(rates[index]) < 1 else "."
        if rates.min() > 0 and abs(rates[0] - 1) < LIKELY_PERCENTAGE:
            cure += ' If they are discount factors, add kind = "discount_factors".'
        raise figures.fault(index, f"would mean {percent(float(rates[index]))}. {cure}")
    for index in np.flatnonzero(np.abs(rates) >= 1)[:1]:
        raise figures.fault(index, f"would mean {percent(float(rates[index]))}. Correct it, or correct `per`.")


def _spot_from_factors(figures: Figures, factors: Floats) -> Floats:
    terms = np.array(figures.ages)
    with np.errstate(all="ignore"):
        rates: Floats = factors ** (-1 / np.maximum(terms, 1)) - 1
    is_wrong = np.where(terms == 0, factors != 1, (factors <= 0) | ~(np.abs(rates) < 0.5))
    for index in np.flatnonzero(is_wrong)[:1]:
        raise figures.fault(index, "is not a discount factor for that term. Correct it, or correct `kind` or `per`.")
    return rates


def _by_term(figures: Figures, rates: Floats) -> tuple[Floats, str]:
    """Spot rates for the terms 1, 2 and so on."""
    for index, label in enumerate(figures.labels):
        if label.upper or label.is_open:
            raise figures.fault(index, 'is for a range of terms. Give single terms, or add kind = "segments".')
    terms = np.array(figures.ages)
    notes = ["the row for term 0 is left out"] * int(terms[0] == 0)
    terms, rates = terms[terms > 0], rates[terms > 0]
    if not len(terms):
        raise BadInput("it has no term above 0. Add the rates for terms from 1.")
    if np.count_nonzero(terms >= 12) > 2 and not (terms[terms >= 12] % 12).any():
        raise BadInput("its terms run like months (12, 24 and so on). Give them in whole years.")
    every = np.arange(1, terms[-1] + 1)
    spot = np.expm1(np.interp(every, np.append(0, terms), np.append(0, terms * np.log1p(rates))) / every)
    spot[terms - 1] = rates
    if missing := len(every) - len(terms):
        subject = "1 missing term is" if missing == 1 else f"{missing} missing terms are"
        notes.append(f"{subject} interpolated, with log-linear discount factors")
    return spot, "; ".join([f"terms {terms[0]} to {terms[-1]}", *notes, "the last forward rate goes on"])


def _doubts(column: AgeColumn, figures: Figures, kind: CurveKind) -> list[str]:
    warnings = error_cells([column])
    texts = pl.concat(column.sheet.cells.get_columns()) if column.sheet else pl.Series([], dtype=pl.String)
    short = texts.filter(texts.str.contains(r"^[0-9]{1,3} ?\p{L}+\.?$")).unique(maintain_order=True)
    if left_out := list(filter(is_infants_age, short)):
        warnings.append(f"{column.place}: terms that are not in years are left out: {', '.join(left_out[:8])}.")
    if sum(bool(cell.age and cell.age.first) for cell in column.cells) > np.count_nonzero(figures.ages):
        warnings.append(f"{column.place} has figures only for terms {figures.ages[0]} to {figures.ages[-1]}.")
    if kind == "forward" and figures.ages[0] == 0 and figures.values[0] == 0:
        warnings.append(
            f"{column.place}: the 0 in {figures.cells[0].place} is the first year's rate. If not, empty it."
        )
    return warnings


def read_curve(name: str, contents: FileTables, section: CurveSection, warnings: list[str]) -> Curve:
    with at(contents.file.name):
        column = the_one(curve_choices(contents.columns, section), section.part)
        with at(column.place):
            if vocabulary.is_age_header(column.age_header) and not section.age_column:
                raise BadInput(f'its rows are headed "{column.age_header}", and a curve runs by term. Choose another.')
            refuse_other_periods(column)
            figures = read_figures(column, section.decimal, may_skip=True)
            kind = _kind(column, section.kind, warnings)
            rates, unit = yearly_rates(column, figures, section.per, LIKELY_PERCENTAGE / (column.traits.per or 1))
            if kind == "discount_factors":
                rates = _spot_from_factors(figures, rates)
            else:
                _check_rates(figures, rates, bool(section.per or unit or figures.has_unit_signs))
            if kind in ("spot", "discount_factors"):
                rates, span = _by_term(figures, rates)
            else:
                span = policy_years_in_words(column, figures, may_lack_0=kind == "forward")
                rates = for_each_year(figures, rates, are_steps=kind == "segments" and figures.ages[0] == 0)
    warnings += _doubts(column, figures, kind)
    assumed = f"; column {column.assumed_ages} is taken to count years" * bool(column.assumed_ages)
    record: SourceRecord = {
        "source": contents.file.name,
        "sha256": contents.file.sha256,
        "read_as": f"{column.place}: {MEANINGS[kind]}{unit} for {span}{assumed}",
    }
    return Curve(name, "spot" if kind == "discount_factors" else kind, tuple(rates.tolist()), record)


def _shifted(name: str, other: Curve, shift: float) -> Curve:
    """In decimals, so that 1 % on 2 % is the same double as 3 %."""
    rates = tuple(float(Decimal(repr(rate)) + Decimal(repr(shift))) for rate in other.rates)
    for rate in (rate for rate in rates if not -1 < rate <= 1):
        raise BadInput(f"shift: it takes a rate of {other.name} to {percent(rate)}. Take a smaller one.")
    assert other.record
    record: SourceRecord = {
        "source": f"the curve {other.name} ({other.record['source']})",
        "sha256": other.record["sha256"],
        "read_as": f"its {MEANINGS[other.kind]} {'less' if shift < 0 else 'plus'} {percent(abs(shift))}",
    }
    return Curve(name, other.kind, rates, record)


def load_curve(
    name: str, section: CurveSection, inputs: Inputs, curves: Mapping[str, Curve], warnings: list[str]
) -> Curve:
    """`curves` holds the one that `of` names."""
    if section.of is not None:
        return _shifted(name, curves[section.of], section.shift)
    for kind, what in IN_THE_BOOK.items():
        if rates := getattr(section, kind):
            return Curve(name, kind, tuple(rates), in_the_book(what, rates))
    return read_curve(name, tables_of(section, inputs, "term"), section, warnings)
