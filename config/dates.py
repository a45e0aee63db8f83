"""A date in a plan: so long after entry, or the day on which a life has some age."""

from functools import cache
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, model_validator

from .fields import Age, Section
from .limits import MAX_AGE

DATE_KEYS = ("year", "age_x", "age_y")


class AxisYears(str):
    """The years of a date, where an axis gives them and each cell has its own. The text is "$name"."""

    values: list[Any]


def _since_entry(given: Any) -> Any:
    if type(given) is int and given > MAX_AGE:
        raise ValueError(f"`year` counts the years since entry, up to {MAX_AGE}. It is no calendar year.")
    return given


@cache
def _age() -> TypeAdapter[int]:
    return TypeAdapter(Age)


def _whole_years(given: Any) -> int | str:
    for value in given.values if isinstance(given, AxisYears) else [given]:
        _age().validate_python(value, strict=True)
    return str(given) if isinstance(given, AxisYears) else int(given)


WholeYears = Annotated[int | str, PlainValidator(_whole_years)]


class Date(Section):
    year: Annotated[WholeYears, BeforeValidator(_since_entry)] | None = None
    age_x: WholeYears | None = None
    age_y: WholeYears | None = None
    months: Annotated[int, Field(ge=0, le=11)] | None = None

    @model_validator(mode="after")
    def _one_key(self) -> Self:
        if sum(getattr(self, key) is not None for key in DATE_KEYS) != 1:
            raise ValueError("give exactly one of year, age_x and age_y, such as { year = 8 }.")
        return self

    @property
    def key(self) -> str:
        return next(key for key in DATE_KEYS if getattr(self, key) is not None)

    @property
    def value(self) -> int | str:
        value: int | str = getattr(self, self.key)
        return value


class Dated(Section):
    """Something that holds between two dates."""

    start: Date | None = Field(None, alias="from")
    until: Date | None = None

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        first, last = self.start, self.until
        if (
            not (first and last and first.key == last.key)
            or isinstance(first.value, str)
            or isinstance(last.value, str)
        ):
            return self
        if (last.value, last.months or 0) <= (first.value, first.months or 0):
            raise ValueError("`until` must lie after `from`.")
        return self
