"""Value types that every section of a book shares."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from .errors import suggestion
from .limits import MAX_AGE, MAX_FREQUENCY, MAX_RATES
from .rates import parse_rate

T = TypeVar("T")
RANGE_KEYS = ("from", "to", "step")
WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


class Section(BaseModel):
    """A table of the book. Its validators raise ValueError with the cure; the place is added for them."""

    # Building a validator on first use keeps sections that a book lacks out of start-up time.
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        if not isinstance(given, dict | cls):
            raise ValueError(
                f"invalid value {given!r:.60}: write {{ key = value }}, with keys from {', '.join(known)}."
            )
        for key in given if isinstance(given, dict) else ():
            if key not in known:
                raise ValueError(f'unknown key "{key}". {suggestion(key, known)}')
        return given


def _safe_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_]{1,64}", name) or WINDOWS_DEVICES.fullmatch(name):
        raise ValueError(
            f"{name!r} is not a safe folder name. Use up to 64 letters (a to z), digits and _, "
            "and no name that Windows reserves, such as con or nul."
        )
    return name


def parse_share(given: Any) -> float:
    if isinstance(given, str) and "/" in given:
        if not 0 <= (share := float(_exact_number(given))) <= 1:
            raise ValueError(f"{given!r} is out of range. A share lies from 0 to 1.")
        return share
    share = 1.0 if given == 1 and given is not True else parse_rate(given)
    if share < 0:
        raise ValueError(f"{given!r} is negative. A share lies from 0 to 1.")
    return share


def as_text(given: Any) -> Any:
    return str(given) if type(given) is int else given


def as_list(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


def _sorted_without_repeats(values: list[Any]) -> list[Any]:
    if not values:
        raise ValueError("the list is empty. Give at least one value.")
    ordered = sorted(values)
    for earlier, later in pairwise(ordered):
        if earlier == later:
            raise ValueError(f"duplicate value {later!r}. Remove one.")
    return ordered


def decimal_range(given: Mapping[str, Any], parse: Callable[[Any], Decimal]) -> list[Decimal]:
    """Counts in decimals, so that each value is the double nearest its decimal."""
    for key in given:
        if key not in RANGE_KEYS:
            raise ValueError(f'unknown key "{key}". {suggestion(key, RANGE_KEYS)}')
    if len(given) < 3:
        raise ValueError("a range needs all of from, to and step.")
    first, last, step = (parse(given[key]) for key in RANGE_KEYS)
    if not (first + last + step).is_finite() or step <= 0 or last < first:
        raise ValueError("a range needs a step above 0, and `to` at or above `from`.")
    if (last - first) / step >= MAX_RATES:
        raise ValueError(f"the range holds more than {MAX_RATES:,} values. Take a larger step.")
    steps, rest = divmod(last - first, step)
    if rest:
        raise ValueError(f"steps of {step} from {first} miss {last}. Write to = {first + steps * step}.")
    return [first + count * step for count in range(int(steps) + 1)]


def expand_rates(given: Any) -> Any:
    if not isinstance(given, dict):
        return as_list(given)
    return [f"{rate * 100}%" for rate in decimal_range(given, lambda value: Decimal(repr(parse_rate(value))))]


def _ordered_ages(ages: list[int]) -> list[int]:
    if len(ages) != 2 or ages[0] > ages[1]:
        raise ValueError("write [first, last], with the lower age first.")
    return ages


def _exact_number(given: Any) -> Fraction:
    try:
        if len(text := str(given).strip()) < 40 and not re.search(r"[eE][-+]?\d{3}", text):
            return Fraction(text)
    except (ValueError, ZeroDivisionError):
        pass
    raise ValueError(f'{given!r} is not a number. Write one such as 0.01, or one fraction such as "10/3".')


Name = Annotated[str, AfterValidator(_safe_name)]
Text = Annotated[str, Field(min_length=1), BeforeValidator(as_text)]
Age = Annotated[int, Field(ge=0, le=MAX_AGE)]
AgeRange = Annotated[list[Age], AfterValidator(_ordered_ages)]
Money = Annotated[float, Field(ge=0, le=1e15)]
Amount = Annotated[float, Field(ge=1e-6, le=1e15)]  # money that must be above 0
Members = Annotated[int, Field(ge=1, le=1_000_000_000)]
Rate = Annotated[float, BeforeValidator(parse_rate)]
Share = Annotated[float, BeforeValidator(parse_share)]
ExactNumber = Annotated[Fraction, BeforeValidator(_exact_number)]
Frequency = Annotated[int, Field(ge=1, le=MAX_FREQUENCY)]
Timing = Literal["advance", "arrears", "pro_rata"]
Fractional = Literal["udd", "linear_status", "constant_force", "woolhouse"]

# One side of a grid: a single value or a list, returned sorted.
Axis = Annotated[list[T], BeforeValidator(as_list), AfterValidator(_sorted_without_repeats)]
# A value for each year or society in turn, of which the last goes on.
Steps = Annotated[list[T], BeforeValidator(as_list), Field(min_length=1)]
Rates = Annotated[
    list[Rate],
    Field(max_length=MAX_RATES),
    BeforeValidator(expand_rates),
    AfterValidator(_sorted_without_repeats),
]
