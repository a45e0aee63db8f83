"""An institute's rules as arrays.

Arrays of a projection have three axes: group of entrants (or class), society, run. Those here have
length 1 on the axes that they do not depend on. Classes that nobody enters are left out.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tarifwerk.config.errors import BadInput
from tarifwerk.config.studies.institutes import Institute

from ...arrays import Floats
from ...mortality.table import RATES_SCHEMA, Mortality
from ...tariffs.grids import life_annuities
from ...valuation.curves import Discounts
from ..entry import entry_path

Flags = NDArray[np.bool_]


def ratio(above: Floats, below: Floats, otherwise: float = 0.0) -> Floats:
    result = np.full(np.broadcast_shapes(above.shape, below.shape), otherwise, dtype=np.float64)
    return np.divide(above, below, out=result, where=below > 0)


def _column(values: Iterable[float]) -> Floats:
    return np.array(list(values), dtype=np.float64)[:, None, None]


class InstituteBasis:
    def __init__(self, rules: Institute, mortality: Mortality) -> None:
        self._database = mortality.database
        self.rules = rules
        groups = sorted(rules.entrants, key=rules.key_of)
        self._paths = [entry_path(mortality, group.age) for group in groups]
        keys = map(_column, zip(*map(rules.key_of, groups), strict=True))
        self.entry_age, self.first_deposit, self.yearly_payment, self.top_up_year, self.top_up = keys
        societies = range(rules.societies)
        self.entrants = np.array([np.take(group.members, societies, mode="clip") for group in groups], float)[..., None]
        self.interest, self.years_purchase = np.array([rules.rate_of(n + 1) for n in societies]).T[:, None, :, None]
        self._discounts = Discounts.of((), self.interest.ravel().tolist())

        indexes = [rules.class_index(group.age) for group in groups]
        first_annuity = _column(float(rules.classes[index].first_annuity) for index in indexes)
        # A new rate leaves a deposit's credit as it is, and changes the annuity that the credit gives.
        self.credit = rules.years_purchase * first_annuity
        self.first_annuity = first_annuity * (rules.years_purchase / self.years_purchase)
        self.class_numbers, self._first_groups, self.class_of = np.unique(
            np.array(indexes) + 1, return_index=True, return_inverse=True
        )
        self.class_entry_age = self.entry_age[self._first_groups]

        lifetimes = [path.height for path in self._paths]
        self.class_lifetime = _column(np.maximum.reduceat(lifetimes, self._first_groups))
        self.years = rules.societies - 1 + max(lifetimes)
        self.qx = np.ones((len(groups), self.years))
        for row, path in zip(self.qx, self._paths, strict=True):
            row[: path.height] = path["qx"].to_numpy()

        for group, lifetime in zip(groups, lifetimes, strict=True):
            if group.top_up and group.top_up.year >= lifetime:
                raise BadInput(
                    f"none of the entrants aged {group.age} would live to top up. Keep top_up.year below {lifetime}."
                )
            if rules.reform and max(rules.reform.age - group.age, 0) >= lifetime - 1:
                raise BadInput(
                    f"none of the entrants aged {group.age} would live to draw the reform's life annuity. "
                    f"Keep their age and reform.age below {group.age + lifetime - 1}."
                )

    def by_class(self, of_groups: Floats) -> Floats:
        if len(of_groups) == len(self.class_numbers):
            return of_groups
        return np.stack([part.sum(axis=0) for part in np.split(of_groups, self._first_groups[1:])])

    def discount(self, elapsed: np.ndarray) -> Floats:
        """To each society's start, at its own rate."""
        years = elapsed.ravel().clip(0)
        return self._discounts.factors(np.zeros_like(years), years, 0.0).diagonal()[None, :, None]

    @property
    def entry_surplus(self) -> Floats:
        """The share of each society's first deposits that its classes are not credited with."""
        deposits = self.entrants * self.first_deposit
        kept = deposits * (1 - self.credit / self.rules.deposit)
        return ratio(kept.sum(axis=0, keepdims=True), deposits.sum(axis=0, keepdims=True))

    @cached_property
    def annuity_price(self) -> Floats:
        """What the reform pays for a life annuity of 1, on each group's own path through the table."""
        reform = self.rules.reform
        assert reform is not None
        rates = [rate if reform.interest is None else reform.interest for rate in self.interest.ravel().tolist()]
        prices = []
        for path in self._paths:
            rest = path.filter(pl.col("age") >= reform.age).with_columns(path=pl.col("age").first())
            life = Mortality.load(self._database, "reform", rest.select(RATES_SCHEMA.names()).cast(RATES_SCHEMA))
            annuities = life_annuities(life, sorted(set(rates))).filter(age=life.ages[0])
            by_rate = dict(annuities.select("interest", "annuity").rows())
            prices.append([by_rate[rate] for rate in rates])
        return np.array(prices)[..., None]
