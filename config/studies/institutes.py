"""`[institutes.NAME]`: an annuity institute of yearly societies, each divided into age classes."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..fields import Age, Axis, ExactNumber, Money, Name, Rate, Section, Share

MAX_CLASSES = 50
MAX_ENTRANT_GROUPS = 500
MAX_SOCIETIES = 300
MAX_RUNS = 100_000

Amount = Annotated[float, Field(ge=1e-6, le=1e15)]


class AgeClass(Section):
    below_age: Annotated[Age, Field(ge=1)] | None = None
    first_annuity: ExactNumber
    partial_deposits: bool = True

    @model_validator(mode="after")
    def _pays_something(self) -> Self:
        if self.first_annuity < 1e-6:
            raise ValueError("first_annuity must be above 0.")
        return self


class Entrants(Section):
    """Those who join each society at one age and with one deposit."""

    age: Age
    members: Annotated[int, Field(ge=1, le=1_000_000_000)]
    deposit: Amount | None = None  # None: a full deposit
    yearly_payment: Money = 0.0


class Overflow(Section):
    next_class_share: Share = 0.5
    societies: Annotated[int, Field(ge=0, le=MAX_SOCIETIES)] = 20


class Reform(Section):
    age: Age
    interest: Rate | None = None  # None: the institute's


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
    years_purchase: Annotated[float, Field(ge=1, le=1000)] = 25.0
    cap: Amount | None = None
    refund: Literal["less_annuities", "less_first_annuities", "none"] = "less_annuities"
    costs: Share = 0.0
    classes: Annotated[list[AgeClass], Field(min_length=1, max_length=MAX_CLASSES)]
    entrants: Annotated[list[Entrants], Field(min_length=1, max_length=MAX_ENTRANT_GROUPS)]
    overflow: Overflow = Field(default_factory=Overflow)
    reform: Reform | None = None
    simulation: Simulation | None = None

    def class_index(self, age: int) -> int:
        return sum(rules.below_age is not None and rules.below_age <= age for rules in self.classes)

    def first_deposit(self, group: Entrants) -> float:
        return self.deposit if group.deposit is None else group.deposit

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
        if self.smallest_deposit > self.deposit:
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
            if not self.smallest_deposit <= deposit <= self.deposit:
                raise ValueError(
                    f"{who} deposit {deposit:g}. Write from {self.smallest_deposit:g} to {self.deposit:g}, "
                    "and count each further full deposit as a member."
                )
            if deposit < self.deposit and not self.classes[index].partial_deposits:
                raise ValueError(
                    f"{who} are in class {index + 1}, which takes no partial deposits. Remove their deposit."
                )
            if deposit == self.deposit and group.yearly_payment:
                raise ValueError(f"{who} have a full deposit. Lower it, or remove yearly_payment.")
            if (key := (group.age, deposit, group.yearly_payment)) in seen:
                raise ValueError(f"duplicate entry for {who}, with the same payments. Add their members together.")
            seen.add(key)
        return self
