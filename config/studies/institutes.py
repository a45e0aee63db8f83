"""`[institutes.NAME]`: an annuity institute of yearly societies, each divided into age classes."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_serializer, model_validator

from ..fields import Age, Amount, Axis, ExactNumber, Members, Money, Name, Rate, Section, Share, Steps

MAX_CLASSES = 50
MAX_ENTRANT_GROUPS = 500
MAX_SOCIETIES = 300
MAX_RUNS = 100_000

YearsPurchase = Annotated[float, Field(ge=1, le=1000)]


class AgeClass(Section):
    below_age: Annotated[Age, Field(ge=1)] | None = None
    first_annuity: ExactNumber
    partial_deposits: bool = True
    smallest_deposit: Money | None = None  # None: the institute's

    @model_validator(mode="after")
    def _pays_something(self) -> Self:
        if self.first_annuity < 1e-6:
            raise ValueError("first_annuity must be above 0.")
        return self


class TopUp(Section):
    year: Annotated[Age, Field(ge=1)]
    amount: Amount


class Entrants(Section):
    """Those who join each society at one age and with one deposit."""

    age: Age
    members: Steps[Members]  # by society
    deposit: Amount | None = None  # None: a full deposit
    yearly_payment: Money = 0.0
    top_up: TopUp | None = None

    @field_serializer("members")
    def _as_given(self, members: list[int]) -> int | list[int]:
        return members if len(members) > 1 else members[0]


class Overflow(Section):
    next_class_share: Share = 0.5
    societies: Annotated[int, Field(ge=0, le=MAX_SOCIETIES)] = 20


class Bonus(Section):
    keep: Share
    share: Share


class Withheld(Section):
    deposits: Annotated[Share, Field(lt=1)] = 0.0
    overflow: Share = 0.0


class NewRate(Section):
    from_society: Annotated[int, Field(ge=2, le=MAX_SOCIETIES)]
    interest: Rate
    years_purchase: YearsPurchase | None = None  # None: in inverse proportion to the rate


class Reform(Section):
    age: Age
    interest: Rate | None = None  # None: the society's


class Simulation(Section):
    runs: Annotated[int, Field(ge=1, le=MAX_RUNS)] = 1000
    seed: Annotated[int, Field(ge=0)] = 0
    percentiles: Axis[Annotated[int, Field(ge=0, le=100)]] = Field(default=[5, 50, 95])


class Institute(Section):
    mortality: Name
    interest: Rate
    societies: Annotated[int, Field(ge=1, le=MAX_SOCIETIES)] = 1
    deposit: Amount = 100.0
    smallest_deposit: Money = 0.0
    entry_fee: Money = 0.0
    deferment: Age = 0
    years_purchase: YearsPurchase = 25.0
    new_rates: list[NewRate] = Field(default_factory=list)
    cap: Amount | None = None
    refund: Literal["less_annuities", "less_first_annuities", "none"] = "less_annuities"
    costs: Share = 0.0
    classes: Annotated[list[AgeClass], Field(min_length=1, max_length=MAX_CLASSES)]
    entrants: Annotated[list[Entrants], Field(min_length=1, max_length=MAX_ENTRANT_GROUPS)]
    overflow: Overflow = Field(default_factory=Overflow)
    bonus: Bonus | None = None
    withheld: Withheld = Field(default_factory=Withheld)
    reform: Reform | None = None
    simulation: Simulation | None = None

    def class_index(self, age: int) -> int:
        return sum(rules.below_age is not None and rules.below_age <= age for rules in self.classes)

    def first_deposit(self, group: Entrants) -> float:
        return self.deposit if group.deposit is None else group.deposit

    def key_of(self, group: Entrants) -> tuple[int, float, float, int, float]:
        """As in the table of entrants."""
        top_up = (group.top_up.year, group.top_up.amount) if group.top_up else (0, 0.0)
        return group.age, self.first_deposit(group), group.yearly_payment, *top_up

    def rate_of(self, society: int) -> tuple[float, float]:
        """Its interest and years' purchase."""
        for rate in reversed(self.new_rates):
            if rate.from_society <= society:
                return rate.interest, rate.years_purchase or self.years_purchase * self.interest / rate.interest
        return self.interest, self.years_purchase

    @model_validator(mode="after")
    def _societies_fit(self) -> Self:
        if (listed := max(len(group.members) for group in self.entrants)) > self.societies:
            raise ValueError(f"entrants lists members for {listed} societies. Write societies = {listed} or more.")
        if any(earlier.from_society >= later.from_society for earlier, later in pairwise(self.new_rates)):
            raise ValueError("new_rates: list them by from_society, with one rate for each.")
        for rate in self.new_rates:
            if rate.from_society > self.societies:
                raise ValueError(f"new_rates: there is no society {rate.from_society}. Raise `societies`.")
            if not rate.years_purchase and not (rate.interest > 0 and 1 <= self.rate_of(rate.from_society)[1] <= 1000):
                raise ValueError(f"new_rates: no years_purchase follows from the rate {rate.interest:g}. Give one.")
        return self

    @model_validator(mode="after")
    def _classes_fit(self) -> Self:
        for number, (younger, older) in enumerate(pairwise(self.classes), start=1):
            if younger.below_age is None:
                raise ValueError(f"class {number} needs below_age. Only the last class may go without.")
            if older.below_age is not None and older.below_age <= younger.below_age:
                raise ValueError(
                    f"class {number + 1} ends no later than class {number}. List the youngest class first."
                )
        for number, rules in enumerate(self.classes, start=1):
            if rules.first_annuity > self.deposit:
                raise ValueError(f"first_annuity of class {number} is above the deposit. Lower it.")
            if self.cap is not None and float(rules.first_annuity) > self.cap:
                raise ValueError(f"first_annuity of class {number} is above the cap. Raise the cap.")
        if max(self.smallest_deposit, *(rules.smallest_deposit or 0 for rules in self.classes)) > self.deposit:
            raise ValueError(f"smallest_deposit is above the full deposit of {self.deposit:g}. Lower it.")
        return self

    @model_validator(mode="after")
    def _entrants_fit(self) -> Self:
        seen = set()
        for group in self.entrants:
            who = f"the entrants aged {group.age}"
            index, deposit = self.class_index(group.age), self.first_deposit(group)
            if index == len(self.classes):
                raise ValueError(f"{who} belong to no class. Raise or remove below_age of the last class.")
            own = self.classes[index].smallest_deposit
            if not (least := self.smallest_deposit if own is None else own) <= deposit <= self.deposit:
                raise ValueError(
                    f"{who} deposit {deposit:g}. Write from {least:g} to {self.deposit:g}, "
                    "and count each further full deposit as a member."
                )
            if deposit < self.deposit and not self.classes[index].partial_deposits:
                raise ValueError(
                    f"{who} are in class {index + 1}, which takes no partial deposits. Remove their deposit."
                )
            if deposit == self.deposit and (group.yearly_payment or group.top_up):
                raise ValueError(f"{who} have a full deposit. Lower it, or remove yearly_payment and top_up.")
            if (key := self.key_of(group)) in seen:
                raise ValueError(f"duplicate entry for {who}, with the same payments. Add their members together.")
            seen.add(key)
        return self
