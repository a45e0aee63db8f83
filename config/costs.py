"""A plan's costs, and what it pays on surrender."""

from functools import cache
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, TypeAdapter, WrapValidator, model_validator

from .dates import Dated
from .fields import Age, Money, Rate, Section, Share


class Cost(Dated):
    rate: Annotated[Rate, Field(ge=0)] | None = None
    of: Literal["sum", "contribution", "contribution_sum", "benefits"] | None = None
    amount: Money | None = None
    zillmer: bool = False
    is_at_entry: ClassVar[bool] = False

    @model_validator(mode="after")
    def _rate_or_amount(self) -> Self:
        if (self.rate is None, self.of is None) != (self.amount is not None,) * 2:
            raise ValueError('give a rate and its base, as in { rate = "2%", of = "contribution" }, or an `amount`.')
        return self


class Acquisition(Cost):
    """Charged even where the last benefit is due at entry, so that no policy year is in force."""

    is_at_entry: ClassVar[bool] = True


class CostTable(Section):
    # Written like rates, so that a bare 1, meant as 1 %, is refused.
    acquisition: Rate = Field(default=0.0, ge=0)
    collection: Rate = Field(default=0.0, ge=0, lt=1)
    administration: Rate = Field(default=0.0, ge=0)
    safety: Rate = Field(default=0.0, ge=0)

    @property
    def by_name(self) -> dict[str, Cost]:
        # The rates have been read, and 100 % would not be taken again as a bare 1.
        return {
            "safety": Cost.model_construct(rate=self.safety, of="benefits"),
            "acquisition": Acquisition.model_construct(rate=self.acquisition, of="sum", zillmer=True),
            "collection": Cost.model_construct(rate=self.collection, of="contribution"),
            "administration": Cost.model_construct(rate=self.administration, of="sum"),
        }


@cache
def _cost_list() -> TypeAdapter[list[Cost]]:
    return TypeAdapter(Annotated[list[Cost], Field(max_length=50)])


def _table_or_list(given: Any, _: object) -> CostTable | list[Cost]:
    """A union would report the faults of both forms."""
    if given == []:
        raise ValueError("the list is empty. Add a cost, or remove the key.")
    if isinstance(given, dict) and {"rate", "of", "amount"}.intersection(given):
        raise ValueError('put square brackets round the costs, as in costs = [{ rate = "2%", of = "contribution" }].')
    return _cost_list().validate_python(given) if isinstance(given, list) else CostTable.model_validate(given)


Costs = Annotated[CostTable | list[Cost], WrapValidator(_table_or_list)]


class Deduction(Section):
    rate: Rate = Field(default=0.0, ge=0)
    min: Money = 0.0
    max: Money | None = None

    @model_validator(mode="after")
    def _bounds_are_ordered(self) -> Self:
        if self.max is not None and self.max < self.min:
            raise ValueError("`max` lies below `min`. Swap them.")
        if self.max is not None and self.model_fields_set == {"max"}:
            raise ValueError("`max` alone deducts nothing. Add a `rate`, or write `min` for a fixed deduction.")
        return self


class Surrender(Section):
    spread_years: Age = 0
    share: Share = 1.0
    deduction: Deduction = Field(default_factory=Deduction)
