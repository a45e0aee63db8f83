"""Reads the mortality tables, curves and rates of a book."""

from tarifwerk.config.book import Book
from tarifwerk.config.errors import at

from ..database import Database
from ..mortality.move_rates import MoveRates
from ..valuation.basis import Basis
from ..valuation.curves import Curve
from .inputs import Inputs
from .tables.sources import load_mortality


def load_basis(book: Book, inputs: Inputs, warnings: list[str]) -> Basis:
    database, lives = Database(), {}
    for name, section in book.mortality.items():
        with at(f"mortality.{name}"):
            lives[name] = load_mortality(database, name, section, inputs)
        warnings += [f"mortality.{name}: {text}" for text in lives[name].warnings]
    curves = {
        name: Curve(name, kind, tuple(rates))
        for name, curve in book.curves.items()
        for kind in ("spot", "forward", "segments")
        if (rates := getattr(curve, kind))
    }
    moves = {
        name: MoveRates(name, "year", 0, tuple(given.by_year or [given.rate or 0.0]))
        for name, given in book.rates.items()
    }
    return Basis(database, lives, curves, moves)
