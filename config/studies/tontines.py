"""`[tontines.NAME]`: one tontine, or a grid of them."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ModelWrapValidatorHandler, PlainValidator, PrivateAttr, model_validator

from ..fields import Age, Amount, Axis, Members, Name, Rates, Section, Share
from ..limits import MAX_AGE

TERM_RULES = ("half_a_member", "one_survivor")


def _expand_ages(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    span = {"step": 1} | given
    if span.keys() != {"from", "to", "step"} or any(type(value) is not int for value in span.values()):
        raise ValueError("write a range of whole ages such as { from = 20, to = 70, step = 5 }.")
    if not (0 <= span["from"] <= span["to"] <= MAX_AGE and span["step"] > 0):
        raise ValueError(f"a range of ages runs upward, from 0 to at most {MAX_AGE}, by a step above 0.")
    ages = list(range(span["from"], span["to"] + 1, span["step"]))
    if ages[-1] != span["to"]:
        raise ValueError(f"steps of {span['step']} from {span['from']} miss {span['to']}. Write to = {ages[-1]}.")
    return ages


def _term(given: Any) -> float | str:
    if type(given) in (int, float) and 0.5 <= given <= MAX_AGE:
        return float(given)
    if given not in TERM_RULES:
        raise ValueError(f'write from 0.5 to {MAX_AGE} years, or "half_a_member" or "one_survivor".')
    return str(given)


class Entrants(Section):
    age: Age
    members: Members


class Tontine(Section):
    mortality: Name
    age: Annotated[Axis[Age], BeforeValidator(_expand_ages)] | None = None
    members: Axis[Members] | None = None
    entrants: Annotated[list[Entrants], Field(min_length=1)] | None = None  # one class of mixed ages
    stake: Amount
    interest: Rates
    annuity_share: Share = 0.0
    term: Annotated[Any, PlainValidator(_term)] = "half_a_member"
    cap: Amount | None = None
    refund: Literal["none", "less_payouts"] = "none"
    every: Annotated[Age, Field(ge=1)] = 1
    _is_grid: bool = PrivateAttr(default=False)

    @model_validator(mode="wrap")
    @classmethod
    def _note_lists(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        tontine = validate(given)
        if isinstance(given, dict):
            axes = (given.get(key) for key in ("age", "members", "interest"))
            tontine._is_grid = any(isinstance(axis, list | dict) for axis in axes)
        return tontine

    @model_validator(mode="after")
    def _has_members(self) -> Self:
        if (bool(self.age), bool(self.members)) != (not self.entrants,) * 2:
            raise ValueError("give age and members, or else entrants = [{ age = 60, members = 100 }] for mixed ages.")
        if self.entrants and len(self.entry_ages) < len(self.entrants):
            raise ValueError("entrants has a duplicate age. Add their members together.")
        return self

    @model_validator(mode="after")
    def _can_be_priced(self) -> Self:
        if (self.cap or self.refunds) and not self.tontine_stake:
            raise ValueError("a cap and a refund are for the tontine part, and there is none. Lower annuity_share.")
        if self.refunds and self.interest[0] < 1e-6:
            raise ValueError("without interest, the refunds alone would use up the stakes. Take rates above 0.")
        return self

    @property
    def entry_ages(self) -> list[int]:
        return self.age or sorted({group.age for group in self.entrants or ()})

    @property
    def classes(self) -> list[dict[int, int]]:
        """The members of each, by entry age."""
        if self.entrants:
            return [dict(sorted((group.age, group.members) for group in self.entrants))]
        return [{age: members} for age in self.entry_ages for members in self.members or ()]

    @property
    def refunds(self) -> bool:
        return self.refund != "none"

    @property
    def tontine_stake(self) -> float:
        return self.stake * (1 - self.annuity_share)

    @property
    def is_grid(self) -> bool:
        """A list of one value counts too, so that shortening a list never moves a column."""
        return self._is_grid
