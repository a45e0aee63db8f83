"""`[experience.NAME]` and `[valuations.NAME]`: the studies that read a list of members."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..fields import Age, Frequency, Money, Name, Rate, Section, Timing, as_list
from ..limits import MAX_PROJECTED_YEARS
from .institutes import Simulation
from .records import DateOrder, Payment, RecordFile

MAX_MEMBERS = 1_000_000  # a table with a row for each still opens in Excel


def _day(given: Any) -> Any:
    try:
        day = datetime.date.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        day = None
    if type(day) is not datetime.date:
        raise ValueError(f"{given!s:.40} is not a date. Write year, month and day, such as 2025-12-31.")
    return day


Day = Annotated[datetime.date, BeforeValidator(_day)]
Balance = Annotated[float, Field(ge=-1e18, le=1e18)]


class MemberList(RecordFile):
    plan: Name | None = None
    date: Day | None = None
    date_order: DateOrder | None = None
    age_rule: Literal["nearest", "last", "next"] = "nearest"
    interest: Rate | None = None
    tariff_interest: Rate | None = None
    frequency: Frequency | None = None
    timing: Timing | None = None


class Experience(MemberList):
    mortality: Annotated[list[Name], Field(min_length=1, max_length=2), BeforeValidator(as_list)] | None = None
    age_band: Annotated[Age, Field(ge=1)] = 5

    @model_validator(mode="after")
    def _plan_or_mortality(self) -> Self:
        if bool(self.plan) == bool(self.mortality):
            raise ValueError('give either plan = "...", or mortality = "..." to compare the deaths alone.')
        if self.mortality and (stray := self.model_fields_set & {"interest", "tariff_interest", "frequency", "timing"}):
            raise ValueError(f"{min(stray)} needs a plan. Remove it, or give `plan` in place of `mortality`.")
        return self


class Assets(Section):
    """One sum, or a sum for each way of paying."""

    total: Balance | None = None
    instalment: Balance | None = None
    single_premium: Balance | None = None

    @model_validator(mode="after")
    def _total_or_accounts(self) -> Self:
        if self.model_fields_set not in ({"total"}, {"instalment", "single_premium"}):
            raise ValueError("write one sum, or { single_premium = 1000, instalment = 500 }.")
        return self

    @property
    def by_account(self) -> dict[str, float | None]:
        total = (self.instalment or 0.0) + (self.single_premium or 0.0) if self.total is None else self.total
        return {"all": total, "instalment": self.instalment, "single_premium": self.single_premium}


class NewEntrants(Section):
    per_year: Annotated[float, Field(gt=0, le=1e9)]
    age_x: Age
    age_y: Age | None = None
    plan: Name | None = None
    payment: Payment | None = None
    amount: Money | None = None


class Valuation(MemberList):
    date: Day
    assets: Annotated[Assets, BeforeValidator(lambda given: given if isinstance(given, dict) else {"total": given})]
    payment: Payment | None = None
    recruits: list[NewEntrants] = Field(default_factory=list, max_length=1000)
    years: Annotated[int, Field(ge=1, le=MAX_PROJECTED_YEARS)] = 100
    simulation: Simulation | None = None

    @model_validator(mode="after")
    def _years_are_for_recruits(self) -> Self:
        if "years" in self.model_fields_set and not self.recruits:
            raise ValueError("years needs `recruits`: a closed fund is projected to its end. Remove it, or add them.")
        return self
