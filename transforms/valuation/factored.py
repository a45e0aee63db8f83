"""An array by model point and date, kept as a signed sum of products of rows that many points share.

A census has a few thousand ages and very many couples. Only the couples' own products then need a row for each.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import product
from operator import add, mul
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Whole


class Rows(NamedTuple):
    values: Floats
    of_point: Whole | None  # None where there is a row for each point, or one for all

    def at(self, points: Whole | slice) -> Floats:
        if len(self.values) == 1:
            return self.values
        return self.values[points if self.of_point is None else self.of_point[points]]


class Term(NamedTuple):
    weights: Floats | float  # for each point
    factors: tuple[Rows, ...]


@dataclass(frozen=True, eq=False)
class Factored:
    """It can be sliced by date, added and multiplied. Any other use makes it the array that it stands for."""

    terms: tuple[Term, ...]

    @classmethod
    def of(cls, values: "Floats | Factored", of_point: Whole | None = None) -> "Factored":
        return values if isinstance(values, Factored) else cls((Term(1.0, (Rows(values, of_point),)),))

    def __array__(self, dtype: object = None, copy: object = None) -> Floats:
        products = (reduce(mul, (rows.at(slice(None)) for rows in term.factors)) for term in self.terms)
        return np.asarray(reduce(add, map(mul, products, (np.reshape(t.weights, (-1, 1)) for t in self.terms))))

    def __getitem__(self, place: tuple[slice, slice]) -> "Factored":
        return Factored(
            tuple(Term(t.weights, tuple(Rows(r.values[place], r.of_point) for r in t.factors)) for t in self.terms)
        )

    def __add__(self, other: "Floats | Factored") -> "Factored":
        return Factored(self.terms + Factored.of(other).terms)

    def __mul__(self, other: "Floats | Factored") -> "Factored":
        pairs = product(self.terms, Factored.of(other).terms)
        return Factored(tuple(Term(a.weights * b.weights, a.factors + b.factors) for a, b in pairs))

    def times(self, weights: Floats | float) -> "Factored":
        return Factored(tuple(Term(term.weights * weights, term.factors) for term in self.terms))

    def dates_in_use(self) -> Whole:
        """Those on which it may be other than 0."""
        in_terms = (reduce(mul, (rows.values.any(axis=0) for rows in term.factors)) for term in self.terms)
        return np.flatnonzero(reduce(add, in_terms))
