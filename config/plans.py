"""The `[plans.NAME]` section: benefits, and a way to pay for them."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .fields import (
    Age,
    AgeRange,
    Axis,
    ExactNumber,
    Fractional,
    Frequency,
    Money,
    Rate,
    Rates,
    Section,
    Share,
    Timing,
)
from .limits import MAX_AGE

Status = Literal["x", "y", "joint", "last_survivor"]
REVERSIONS = ("y_after_x", "x_after_y")
ORDERED_DEATHS = ("x_before_y", "y_before_x")


class Life(Section):
    mortality: str
    ages: AgeRange | None = None


def _since_entry(given: Any) -> Any:
    if type(given) is int and given > MAX_AGE:
        raise ValueError(f"`year` counts the years since entry, up to {MAX_AGE}. It is no calendar year.")
    return given


class Date(Section):
    year: Annotated[Age, BeforeValidator(_since_entry)] | None = None
    age_x: Age | None = None
    age_y: Age | None = None

    @model_validator(mode="after")
    def _one_key(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError("give exactly one of year, age_x and age_y, such as { year = 8 }.")
        return self

    @property
    def key(self) -> str:
        return next(iter(self.model_fields_set))

    @property
    def value(self) -> int:
        return int(getattr(self, self.key))


def _amount(given: Any) -> Any:
    if given != "single_premium" and not (type(given) in (int, float) and 0 <= given <= 1e15):
        raise ValueError(f'{given!r} is not an amount. Write a number from 0 to 1e15, or "single_premium".')
    return given


def _step(given: Any) -> Any:
    if isinstance(given, str) and "%" in given:
        raise ValueError(f'a step is an amount of money. For a percentage write growth = "{given}".')
    return given


class Benefit(Section):
    pay: Literal["annuity", "on_death", "on_survival"]
    on: Literal[Status, "y_after_x", "x_after_y", "x_before_y", "y_before_x"]
    amount: Annotated[float | Literal["single_premium"], BeforeValidator(_amount)]
    start: Date | None = Field(None, alias="from")
    until: Date | None = None
    at: Date | None = None
    step: Annotated[float, Field(ge=-1e15, le=1e15), BeforeValidator(_step)] = 0.0
    growth: Rate = 0.0
    guarantee_years: Age = 0

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        on_survival = self.pay == "on_survival"
        for fault, cure in (
            (self.on in REVERSIONS and self.pay != "annuity", f'on = "{self.on}" needs pay = "annuity".'),
            (
                self.on in ORDERED_DEATHS and self.pay != "on_death",
                f'on = "{self.on}" needs pay = "on_death".',
            ),
            (on_survival and not self.at, "on_survival needs a date, such as at = { year = 10 }."),
            (
                on_survival and (self.start or self.until or self.step or self.growth),
                "on_survival is one payment `at` a date. Remove from, until, step and growth.",
            ),
            (self.at and not on_survival, "`at` belongs to on_survival. Write from or until."),
            (self.step and self.growth, "give step or growth, not both. Two benefits can have one each."),
            (
                self.step and self.returns_premium,
                "a returned premium takes no step. Put it in a second benefit.",
            ),
            (self.guarantee_years and self.pay != "annuity", "only an annuity takes guarantee_years."),
            (
                self.guarantee_years and self.on in REVERSIONS,
                f'guarantee_years needs an annuity that starts on a known date, and "{self.on}" starts '
                "with a death. Guarantee the first life's annuity, or remove the key.",
            ),
            (
                self.start and self.until and self.start.key == self.until.key and self.until.value <= self.start.value,
                "`until` must lie after `from`.",
            ),
        ):
            if fault:
                raise ValueError(cure)
        return self

    @property
    def returns_premium(self) -> bool:
        return self.amount == "single_premium"


class EntryPayment(Section):
    share: Share | None = None
    amount: Money | None = None
    instalments: float | None = Field(None, ge=0, le=1e6)

    @model_validator(mode="after")
    def _one_key(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError("give exactly one of share, amount and instalments.")
        return self


class Contributions(Section):
    on: Status | None = None
    until: Date | None = None
    frequency: Frequency | None = None
    timing: Timing = "advance"
    entry: EntryPayment | None = None
    annual: Money | None = None
    invested: Literal["period_end"] | None = None

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if self.entry and self.annual is not None:
            raise ValueError("with `annual` the entry payment is what remains. Remove `entry` or `annual`.")
        if self.invested and self.timing != "advance":
            raise ValueError('`invested` needs timing = "advance". Other instalments come at the period\'s end.')
        return self


class Costs(Section):
    # Written like rates, so that a bare 1, meant as 1 %, is refused.
    acquisition: Rate = Field(default=0.0, ge=0)
    collection: Rate = Field(default=0.0, ge=0, lt=1)
    administration: Rate = Field(default=0.0, ge=0)
    safety: Rate = Field(default=0.0, ge=0)


class Rounding(Section):
    step: ExactNumber
    direction: Literal["up", "nearest", "down"] = "nearest"

    @model_validator(mode="after")
    def _usable_step(self) -> Self:
        if not 1e-9 <= self.step <= 1e9 or self.step.denominator > 1e15:
            raise ValueError('the step must lie from 1e-9 to 1e9, such as 0.01 or "1/72".')
        return self


class ModeKeys(Section):
    """The keys that a plan shares with `[grid]`."""

    interest: Rates | None = None
    frequency: Axis[Frequency] | None = None
    timing: Axis[Timing] | None = None
    fractional: Fractional | None = None


class Plan(ModeKeys):
    title: str | None = None
    x: Life
    y: Life | None = None
    benefits: list[Benefit] = Field(min_length=1, max_length=200)
    contributions: Contributions | None = None
    costs: Costs | None = None
    rounding: Rounding | None = None
    reserves: bool = False

    @model_validator(mode="after")
    def _lives_and_amounts_are_there(self) -> Self:
        paying = [self.contributions] if self.contributions else []
        legs: list[Benefit | Contributions] = [*self.benefits, *paying]
        needs_y = any(leg.on not in ("x", None) for leg in legs) or any(d.key == "age_y" for d in self.dates)
        if needs_y and not self.y:
            raise ValueError('the plan speaks of a second life. Add y = { mortality = "..." }.')
        if self.y and self.contributions and not self.contributions.on:
            raise ValueError('say who pays: add on = "x", "y", "joint" or "last_survivor" to contributions.')
        if not self.largest_amount and not any(benefit.step > 0 for benefit in self.benefits):
            raise ValueError("no benefit has an amount above 0, so there is nothing to price.")
        return self

    @property
    def dates(self) -> list[Date]:
        dates = [date for benefit in self.benefits for date in (benefit.start, benefit.until, benefit.at)]
        return [date for date in [*dates, self.contributions and self.contributions.until] if date]

    @property
    def first_amount(self) -> float:
        """The amount by which a member names the size of all benefits."""
        return next((leg.amount for leg in self.benefits if leg.amount and not isinstance(leg.amount, str)), 0.0)

    @property
    def largest_amount(self) -> float:
        """The sum insured or yearly pension, which is the base of two costs."""
        return max((leg.amount for leg in self.benefits if not isinstance(leg.amount, str)), default=0.0)
