"""Reads the mortality tables, curves and rates of a book."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter

from tarifwerk.config.book import Book
from tarifwerk.config.errors import BadInput, at, no_section
from tarifwerk.config.metadata import SourceRecord

from ..database import Database
from ..mortality.move_rates import MoveRates
from ..mortality.table import Mortality
from ..valuation.basis import Basis
from ..valuation.curves import Curve
from .inputs import Inputs
from .tables.curves import load_curve
from .tables.move_rates import load_rates
from .tables.sources import load_mortality


def _in_order(kind: str, key: str, needs: Mapping[str, Collection[str]]) -> list[str]:
    """The sections, each after those that its `key` names."""
    order = TopologicalSorter[str](dict.fromkeys(needs, ()))
    for name, others in needs.items():
        for other in others:
            if other not in needs:
                raise BadInput(f"{kind}.{name}.{key}: {no_section(kind, other, needs)}")
            order.add(name, other)
    try:
        return list(order.static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        fault = f"it is made from itself ({' from '.join(cycle)}). Give one of these a source of its own."
        raise BadInput(f"{kind}.{cycle[0]}.{key}: {fault}") from None


@contextmanager
def _section(place: str, warnings: list[str]) -> Iterator[list[str]]:
    """Puts the place in front of its errors, and of the warnings that are added to the list."""
    own: list[str] = []
    with at(place):
        yield own
    warnings += [f"{place}: {text}" for text in own]


def records(sections: Mapping[str, Curve | MoveRates]) -> dict[str, SourceRecord]:
    return {name: section.record for name, section in sections.items() if section.record}


def load_basis(book: Book, inputs: Inputs, warnings: list[str]) -> Basis:
    """Each kind of section is returned in the book's order."""
    database, lives, curves, rates = Database(), dict[str, Mortality](), dict[str, Curve](), {}
    for name in _in_order("mortality", "blend", {name: one.blend or () for name, one in book.mortality.items()}):
        with _section(f"mortality.{name}", warnings) as own:
            lives[name] = load_mortality(database, name, book.mortality[name], inputs, lives)
            own += lives[name].warnings
    for name in _in_order(
        "curves", "of", {name: [] if one.of is None else [one.of] for name, one in book.curves.items()}
    ):
        with _section(f"curves.{name}", warnings) as own:
            curves[name] = load_curve(name, book.curves[name], inputs, curves, own)
    for name, section in book.rates.items():
        with _section(f"rates.{name}", warnings) as own:
            rates[name] = load_rates(name, section, inputs, own)
    return Basis(
        database, {name: lives[name] for name in book.mortality}, {name: curves[name] for name in book.curves}, rates
    )
