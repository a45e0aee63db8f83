"""How a plan's members pay, and how their prices are rounded."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .dates import Dated
from .fields import ExactNumber, Frequency, Money, Rate, Section, Share, Timing
from .limits import MAX_AGE
from .lives import Status


class EntryPayment(Section):
    share: Share | None = None
    amount: Money | None = None
    instalments: float | None = Field(None, ge=0, le=1e6)

    @model_validator(mode="after")
    def _one_key(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError("give exactly one of share, amount and instalments.")
        return self


class Collected(Section):
    frequency: Frequency | None = None
    fee: Money = 0.0
    surcharge: Rate = 0.0


class Contributions(Dated):
    on: Status | None = None
    state: str | None = None
    frequency: Frequency | None = None
    timing: Timing = "advance"
    growth: Rate | None = None
    by_year: list[Annotated[float, Field(ge=0, le=1e6)]] | None = Field(None, min_length=1, max_length=MAX_AGE)
    entry: EntryPayment | None = None
    annual: Money | None = None
    invested: Literal["period_end"] | None = None
    collected: Collected | None = None

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if self.entry and self.annual is not None:
            raise ValueError("with `annual` the entry payment is what remains. Remove `entry` or `annual`.")
        if self.invested and self.timing != "advance":
            raise ValueError('`invested` needs timing = "advance". Other instalments come at the period\'s end.')
        if self.by_year and self.growth is not None:
            raise ValueError("give `growth` or `by_year`, not both.")
        if self.by_year and not any(self.by_year):
            raise ValueError("by_year: every factor is 0, so nothing is paid. Write factors such as [1, 1, 0.5].")
        return self

    @property
    def is_level(self) -> bool:
        """The same from entry on."""
        return not (self.start or self.growth or self.by_year)

    @property
    def fixes_a_payment(self) -> bool:
        return self.annual is not None or bool(self.entry and self.entry.amount is not None)


class Rounding(Section):
    step: ExactNumber
    direction: Literal["up", "nearest", "down"] = "nearest"

    @model_validator(mode="after")
    def _usable_step(self) -> Self:
        if not 1e-9 <= self.step <= 1e9 or self.step.denominator > 1e15:
            raise ValueError('the step must lie from 1e-9 to 1e9, such as 0.01 or "1/72".')
        return self
