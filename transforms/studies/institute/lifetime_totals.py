"""What the members of a projection pay and get over their whole lives, in each run."""

import numpy as np

from ...arrays import Floats
from .basis import InstituteBasis
from .projection import Year


class LifetimeTotals:
    def __init__(self, basis: InstituteBasis, runs: int) -> None:
        self._basis = basis
        societies = basis.rules.societies
        self._sums = np.zeros((4, len(basis.entrants), societies, runs))
        self._cap_age = np.full((len(basis.class_numbers), societies, runs), np.inf)

    def add(self, year: Year) -> None:
        paid_in, refunds, value_paid, value_received = self._sums
        from_start, from_end = (self._basis.discount(year.elapsed + years) for years in (0, 1))
        paid_in += year.deposits + year.later_payments
        refunds += year.refunds
        value_paid += from_start * year.deposits + from_end * year.later_payments
        value_received += from_end * (year.annuities + year.bought_annuities + year.refunds)
        age = self._basis.class_entry_age + year.elapsed
        self._cap_age = np.minimum(self._cap_age, np.where(year.is_at_cap, age, np.inf))

    def of_entrants(self) -> dict[str, Floats]:
        return _columns(*self._sums)

    def of_classes(self) -> dict[str, Floats]:
        """`cap_age` is infinite where the cap is never reached, which ranks it last among runs."""
        return _columns(*map(self._basis.by_class, self._sums)) | {"cap_age": self._cap_age}

    def of_societies(self) -> dict[str, Floats]:
        return _columns(*self._sums.sum(axis=1, keepdims=True))


def _columns(paid_in: Floats, refunds: Floats, paid: Floats, received: Floats) -> dict[str, Floats]:
    return {
        "paid_in": paid_in,
        "refunds": refunds,
        "capital_lost": np.maximum(paid_in - refunds, 0),
        "value_per_100": 100 * received / paid,
    }
