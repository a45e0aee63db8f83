"""What is paid for one period and when, and how long a run of periods lasts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, Self

import numpy as np

from tarifwerk.config.fields import Timing
from tarifwerk.config.limits import NEVER

from ..arrays import Floats, Whole
from .tracks import Group

if TYPE_CHECKING:
    from .instalments import Instalments

# The probability that a status holds is a signed sum of the probabilities that x, y and both are alive.
STATUSES: dict[str, dict[Group, int]] = {
    "x": {"x": 1},
    "y": {"y": 1},
    "joint": {"joint": 1},
    "last_survivor": {"x": 1, "y": 1, "joint": -1},
    "y_after_x": {"y": 1, "joint": -1},
    "x_after_y": {"x": 1, "joint": -1},
}
DIES_FIRST = {"x_before_y": "x", "y_before_x": "y"}
# A period's expected payment is so much of the status's probability at its start, and so much of that at its end.
SHARES = {"advance": (1.0, 0.0), "arrears": (0.0, 1.0), "pro_rata": (0.5, 0.5), "on_death": (1.0, -1.0)}
PAID = {"start": 0.0, "middle": 0.5, "end": 1.0}


def holds(status: str, x_is_alive: bool, y_is_alive: bool) -> bool:
    alive = {"x": x_is_alive, "y": y_is_alive, "joint": x_is_alive and y_is_alive}
    return bool(sum(sign * alive[group] for group, sign in STATUSES[status].items()))


class Payment(NamedTuple):
    frequency: int
    kind: Timing | Literal["on_death"]
    paid: float  # the share of the period that has run by then

    @classmethod
    def of(cls, frequency: int, kind: Timing | Literal["on_death"], paid: str | None = None) -> Self:
        return cls(frequency, kind, PAID[paid or ("start" if kind == "advance" else "end")])

    @property
    def idle(self) -> float:
        """The years for which a payment in advance earns no interest."""
        return self.paid / self.frequency if self.kind == "advance" else 0.0

    def is_by_woolhouse(self, fractional: str) -> bool:
        return fractional == "woolhouse" and self.kind in ("advance", "arrears")


@dataclass(frozen=True, eq=False)
class Span:
    """The periods between two dates, which are in years since entry, for all model points or for each.

    In the kth year from `since` the yearly amount is (amounts[k] + k step) (1 + growth)^k. The last amount goes on.
    """

    start: Floats | float = 0
    end: Floats | float = NEVER
    since: Floats | float = 0
    amounts: tuple[float, ...] = (1.0,)
    step: float = 0.0
    growth: float = 0.0
    state: str | None = None  # x's; default: any that has not ended
    # Only so much is counted as the reserve so many years later no longer holds.
    years_ahead: int = NEVER
    # Only the periods that start from the first of these dates, and before the second. A cost has dates of its own.
    counted: tuple[Floats | float, Floats | float] = (-NEVER, NEVER)
    # For a mode's frequency, the instalments that a sum returns. The amount is then a multiple of those paid.
    returned: Callable[[int], "Instalments"] | None = None

    def amount_in(self, year: Whole) -> Floats:
        level = np.take(self.amounts, year, mode="clip")
        return np.asarray(np.maximum(level + self.step * year, 0) * (1 + self.growth) ** year)
