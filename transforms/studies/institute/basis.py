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
        groups = sorted(rules.entrants, key=lambda group: (group.age, rules.first_deposit(group), group.yearly_payment))
        self._paths = [entry_path(mortality, group.age) for group in groups]
        self.entry_age = _column(group.age for group in groups)
        self.entrants = _column(group.members for group in groups)
        self.first_deposit = _column(rules.first_deposit(group) for group in groups)
        self.yearly_payment = _column(group.yearly_payment for group in groups)

        indexes = [rules.class_index(group.age) for group in groups]
        self.first_annuity = _column(float(rules.classes[index].first_annuity) for index in indexes)
        self.credit = rules.years_purchase * self.first_annuity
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
            if rules.reform and max(rules.reform.age - group.age, 0) >= lifetime - 1:
                raise BadInput(
                    f"none of the entrants aged {group.age} would live to draw the reform's life annuity. "
                    f"Keep their age and reform.age below {group.age + lifetime - 1}."
                )

    def by_class(self, of_groups: Floats) -> Floats:
        if len(of_groups) == len(self.class_numbers):
            return of_groups
        return np.stack([part.sum(axis=0) for part in np.split(of_groups, self._first_groups[1:])])

    @cached_property
    def annuity_price(self) -> Floats:
        """What the reform pays for a life annuity of 1, on each group's own path through the table."""
        reform = self.rules.reform
        assert reform is not None
        rate = self.rules.interest if reform.interest is None else reform.interest
        prices = []
        for path in self._paths:
            rest = path.filter(pl.col("age") >= reform.age).with_columns(path=pl.col("age").first())
            life = Mortality.load(self._database, "reform", rest.select(RATES_SCHEMA.names()).cast(RATES_SCHEMA))
            prices.append(life_annuities(life, [rate]).sort("age")["annuity"][0])
        return _column(prices)
