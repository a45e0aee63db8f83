"""A book's `[curves.NAME]` sections: interest that depends on the term."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .fields import Rate, as_list
from .files import FILE_KEYS
from .limits import MAX_AGE
from .mortality import PICKING_KEYS, Source

CurveKind = Literal["spot", "forward", "segments", "discount_factors"]
RatesByYear = Annotated[list[Rate], Field(min_length=1, max_length=MAX_AGE), BeforeValidator(as_list)]


def _by_year(given: Any) -> Any:
    """From { 0 = a, 2 = b } to [a, a, b]."""
    if not isinstance(given, dict):
        return given
    if not all(str(year).isascii() and str(year).isdecimal() and int(year) < MAX_AGE for year in given):
        raise ValueError(f'a segment starts in a policy year below {MAX_AGE}, as in {{ 0 = "5%", 20 = "6%" }}.')
    rates = {int(year): rate for year, rate in given.items()}
    if 0 not in rates or len(rates) < len(given):
        raise ValueError("the first segment starts in year 0, and no two in the same year.")
    return [rates[max(first for first in rates if first <= year)] for year in range(max(rates) + 1)]


class CurveSection(Source):
    spot: RatesByYear | None = None
    forward: RatesByYear | None = None
    segments: Annotated[RatesByYear, BeforeValidator(_by_year)] | None = None
    kind: CurveKind | None = None  # of the figures in the file
    of: str | None = None
    shift: Rate = 0.0

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        source = self._require_one("spot", "forward", "segments", *FILE_KEYS, "of")
        self._refuse_beside(source, "soa", *(() if self.file else ("kind", *PICKING_KEYS)))
        if source != "of":
            self._refuse_beside(source, "shift", cure="Give it in a second curve, whose `of` names this one.")
        return self
