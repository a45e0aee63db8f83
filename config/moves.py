"""A book's `[rates.NAME]` sections: yearly rates of lapse, disablement or marriage."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .fields import Share
from .files import FILE_KEYS
from .limits import MAX_AGE
from .mortality import PICKING_KEYS, Source

RatesBy = Literal["age", "year"]


class RatesSection(Source):
    rate: Share | None = None
    by_year: Annotated[list[Share], Field(min_length=1, max_length=MAX_AGE)] | None = None
    by: RatesBy | None = None  # what a file's rows are, where their header does not say

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        source = self._require_one("rate", "by_year", *FILE_KEYS, "soa")
        if source in ("rate", "by_year"):
            self._refuse_beside(source, "by", *PICKING_KEYS)
        return self
