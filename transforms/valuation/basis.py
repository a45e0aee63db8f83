"""What a book's plans can name: mortality tables, curves and rates."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..database import Database
from ..mortality.move_rates import MoveRates
from ..mortality.table import Mortality
from .curves import Curve


@dataclass(frozen=True, eq=False)
class Basis:
    database: Database
    lives: Mapping[str, Mortality]
    curves: Mapping[str, Curve] = field(default_factory=dict)
    rates: Mapping[str, MoveRates] = field(default_factory=dict)
