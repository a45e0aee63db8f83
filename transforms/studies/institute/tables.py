"""The frames of the expected path and of a simulation, by kind of table."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from tarifwerk.config.studies.institutes import Simulation

from ...arrays import Floats
from ..percentiles import by_nearest_rank
from .basis import InstituteBasis, ratio
from .lifetime_totals import LifetimeTotals
from .projection import InstituteProjection, Year

INCOME = ("paid_in", "interest_earned")
OUTGO = ("annuities", "refunds", "purchases", "costs", "withheld", "charity")
BALANCES = ("class_capital", "partial_deposits", "reserve", "unclaimed")


def expected_frames(basis: InstituteBasis) -> dict[str, pl.DataFrame]:
    lifetime_totals, years, ledger = LifetimeTotals(basis, 1), [], []
    for year in InstituteProjection(basis, 1, np.multiply):
        lifetime_totals.add(year)
        ledger.append({"year": year.number} | {name: amount[0] for name, amount in year.ledger.items()})
        of_groups = {
            "members": year.members,
            "waiting_members": year.waiting,
            "annuities": year.annuities,
            "refunds": year.refunds,
            "purchases": year.purchases,
        }
        of_classes = {"annuity": year.annuity, "capital": year.capital, "bonus": year.bonus, "overflow": year.overflow}
        sums = {name: basis.by_class(amounts) for name, amounts in of_groups.items()}
        years.append(_class_years(basis, year, sums | of_classes))

    entrants = {
        "class_number": basis.class_numbers[basis.class_of, None, None],
        "entry_age": basis.entry_age,
        "first_deposit": basis.first_deposit,
        "yearly_payment": basis.yearly_payment,
        "top_up_year": basis.top_up_year,
        "top_up": basis.top_up,
        "entrants": basis.entrants,
    }
    classes = {
        "class_number": basis.class_numbers[:, None, None],
        "entry_age": basis.class_entry_age,
        "entrants": basis.by_class(basis.entrants),
    }
    societies = {"entrants": basis.entrants.sum(axis=0, keepdims=True), "entry_surplus": basis.entry_surplus}
    return {
        "institute": pl.concat(years),
        "institute_ledger": pl.DataFrame(ledger),
        "institute_entrants": _frame(basis, entrants | lifetime_totals.of_entrants()),
        "institute_classes": _frame(basis, classes | lifetime_totals.of_classes()),
        "institute_societies": _frame(basis, societies | lifetime_totals.of_societies()),
    }


def simulated_frames(basis: InstituteBasis, simulation: Simulation) -> dict[str, pl.DataFrame]:
    generator = np.random.Generator(np.random.PCG64(simulation.seed))
    percentiles = np.array(simulation.percentiles)

    def whole_deaths(members: Floats, qx: Floats) -> Floats:
        return generator.binomial(members.astype(np.int64), qx).astype(np.float64)

    def percentiles_of(columns: Mapping[str, Floats]) -> dict[str, np.ndarray]:
        ranked = {name: by_nearest_rank(values, percentiles) for name, values in columns.items()}
        return ranked | {"percentile": percentiles}

    lifetime_totals, runs, years = LifetimeTotals(basis, simulation.runs), _RunTotals(simulation.runs), []
    for year in InstituteProjection(basis, simulation.runs, whole_deaths):
        lifetime_totals.add(year)
        runs.add(year)
        columns = {"members": basis.by_class(year.members), "annuity": year.annuity}
        years.append(_class_years(basis, year, percentiles_of(columns)))

    class_number = {"class_number": basis.class_numbers[:, None, None]}
    return {
        "institute_spread": pl.concat(years),
        "institute_class_spread": _frame(basis, class_number | percentiles_of(lifetime_totals.of_classes())),
        "institute_society_spread": _frame(basis, percentiles_of(lifetime_totals.of_societies())),
        "institute_runs": pl.DataFrame(runs.columns),
    }


class _RunTotals:
    """Each run's ledger, added up. Its years are not kept, so each is balanced as it passes."""

    def __init__(self, runs: int) -> None:
        self._funds = np.zeros(runs)
        self.columns = {name: np.zeros(runs) for name in (*INCOME, *OUTGO, "last_year", "largest_imbalance")}
        self.columns["run"] = np.arange(1.0, runs + 1)

    def add(self, year: Year) -> None:
        ledger, columns = year.ledger, self.columns
        income, outgo, funds = (np.sum([ledger[name] for name in names], axis=0) for names in (INCOME, OUTGO, BALANCES))
        size = np.sum([abs(ledger[name]) for name in (*INCOME, *OUTGO, *BALANCES)], axis=0)
        imbalance = ratio(abs(self._funds + income - outgo - funds), size + abs(self._funds))
        columns["largest_imbalance"] = np.maximum(columns["largest_imbalance"], imbalance)
        columns["last_year"][ledger["members"] > 0] = year.number
        columns["reserve"], self._funds = ledger["reserve"], funds
        for name in INCOME + OUTGO:
            columns[name] += ledger[name]


def _class_years(basis: InstituteBasis, year: Year, columns: Mapping[str, np.ndarray]) -> pl.DataFrame:
    place = {
        "class_number": basis.class_numbers[:, None, None],
        "year": np.array(year.number),
        "age": basis.class_entry_age + year.elapsed,
        "may_live": (year.elapsed >= 0) & (year.elapsed < basis.class_lifetime),
    }
    return _frame(basis, {**place, **columns}).filter("may_live")


def _frame(basis: InstituteBasis, columns: Mapping[str, np.ndarray]) -> pl.DataFrame:
    """A row for each cell of the arrays. The two columns that can lack a figure get null."""
    named = {"society": np.arange(1, basis.rules.societies + 1)[None, :, None], **columns}
    arrays = np.broadcast_arrays(*named.values())
    frame = pl.DataFrame({name: array.flatten() for name, array in zip(named, arrays, strict=True)})
    return frame.with_columns(
        pl.when(pl.col(name).is_finite()).then(name) for name in ("annuity", "cap_age") if name in named
    )
