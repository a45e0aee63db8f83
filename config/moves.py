"""A book's `[rates.NAME]` sections: yearly rates of lapse, disablement or marriage."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .fields import Share
from .limits import MAX_AGE
from .mortality import Source


class RatesSection(Source):
    rate: Share | None = None
    by_year: Annotated[list[Share], Field(min_length=1, max_length=MAX_AGE)] | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self._require_one("rate", "by_year", "path", "soa")
        return self
