"""`[experience.NAME]` and `[valuations.NAME]`: the studies that read a list of members."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..fields import Age, Axis, Frequency, Money, Name, Rate, Section, Timing, as_list
from ..limits import MAX_PROJECTED_YEARS
from ..metadata import BASE_SCENARIO
from ..mortality import Scale
from .institutes import Simulation
from .records import DateOrder, Payment, RecordFile

MAX_MEMBERS = 1_000_000  # a table with a row for each still opens in Excel
PAYMENTS = ("instalment", "single_premium")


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
Cell = str | int | float


class MemberList(RecordFile):
    plan: Name | None = None
    date: Day | None = None
    date_order: DateOrder | None = None
    age_rule: Literal["nearest", "last", "next"] = "nearest"
    interest: Rate | None = None
    tariff_interest: Rate | None = None
    tariff_curve: str | None = None
    frequency: Frequency | None = None
    timing: Timing | None = None
    min_members: Annotated[int, Field(ge=1, le=MAX_MEMBERS)] = 5
    axis_values: dict[str, Cell] = Field(default_factory=dict, alias="set")
    values: dict[str, dict[str, Cell]] = Field(default_factory=dict)  # by column: what its cells stand for

    @property
    def curves(self) -> list[str]:
        """Those that stand in place of `interest`."""
        return []


OF_A_PLAN = {key: key for key in ("interest", "tariff_interest", "tariff_curve", "frequency", "timing")} | {
    "axis_values": "set"
}


class Experience(MemberList):
    mortality: Annotated[list[Name], Field(min_length=1, max_length=2), BeforeValidator(as_list)] | None = None
    age_band: Annotated[Age, Field(ge=1)] = 5

    @model_validator(mode="after")
    def _plan_or_mortality(self) -> Self:
        if bool(self.plan) == bool(self.mortality):
            raise ValueError('give either plan = "...", or mortality = "..." to compare the deaths alone.')
        if self.mortality and (stray := self.model_fields_set & OF_A_PLAN.keys()):
            raise ValueError(
                f"{OF_A_PLAN[min(stray)]} needs a plan. Remove it, or give `plan` in place of `mortality`."
            )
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
        total = self.total if self.instalment is None else self.instalment + (self.single_premium or 0.0)
        return {"all": total, "instalment": self.instalment, "single_premium": self.single_premium}


class NewEntrants(Section):
    per_year: Annotated[float, Field(gt=0, le=1e9)]
    age_x: Age
    age_y: Age | None = None
    plan: Name | None = None
    payment: Payment | None = None
    amount: Money | None = None
    axis_values: dict[str, Cell] = Field(default_factory=dict, alias="set")


class Scenario(Section):
    interest: Rate | None = None
    curve: str | None = None
    scale: Scale = 1.0

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.model_fields_set or self.model_fields_set >= {"interest", "curve"}:
            raise ValueError(
                'give an `interest` or a `curve`, a `scale` on the death rates, or both: { scale = "80%" }.'
            )
        return self


def _by_account(given: Any) -> Any:
    return given if isinstance(given, dict) else {"total": given}


class Valuation(MemberList):
    date: Day
    curve: Axis[str] | None = None
    assets: Annotated[Assets, BeforeValidator(_by_account)] = Field(default_factory=Assets.model_construct)
    by: Annotated[list[str], Field(max_length=20), BeforeValidator(as_list)] = Field(default_factory=list)
    scenarios: dict[Name, Scenario] = Field(default_factory=dict, max_length=100)
    earned: (
        Annotated[list[Rate], Field(min_length=1, max_length=MAX_PROJECTED_YEARS), BeforeValidator(as_list)] | None
    ) = None
    expenses: Money = 0.0
    payment: Payment | None = None
    recruits: list[NewEntrants] = Field(default_factory=list, max_length=1000)
    years: Annotated[int, Field(ge=1, le=MAX_PROJECTED_YEARS)] = 100
    simulation: Simulation | None = None

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        given = self.model_fields_set
        of_capital = sorted(given & {"earned", "expenses", "simulation"})
        for fault, cure in (
            (
                "years" in given and not self.recruits,
                "years needs `recruits`: a closed fund is projected to its end. Remove it, or add them.",
            ),
            (given >= {"interest", "curve"}, "give `curve` or `interest`, not both."),
            ("assets" not in given and of_capital, f"{' and '.join(of_capital)}: a capital needs `assets`. Add them."),
            (
                BASE_SCENARIO in self.scenarios,
                f"scenarios: {BASE_SCENARIO} is the valuation itself. Take another name.",
            ),
        ):
            if fault:
                raise ValueError(cure)
        return self

    @property
    def curves(self) -> list[str]:
        return self.curve or []

    @property
    def grouped_by(self) -> list[str]:
        return self.by
