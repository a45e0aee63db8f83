"""Whom a plan covers: one life or two, an unnamed spouse, and the states between which x moves."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from .dates import Dated
from .fields import Age, AgeRange, Frequency, Section, parse_share
from .rates import is_percentage

ACTIVE = "active"
Status = Literal["x", "y", "joint", "last_survivor"]
Reversion = Literal["y_after_x", "x_after_y"]


class LaterTable(Section):
    mortality: str
    age: Age


class Life(Section):
    mortality: str
    ages: AgeRange | None = None
    then: LaterTable | None = None
    months: bool = False

    @property
    def table(self) -> str:
        """The name of its rates in a release. With spaces in it, it is no section's."""
        return f"{self.mortality} then {self.then.mortality} from {self.then.age}" if self.then else self.mortality


def _share_or_name(given: Any) -> float | str:
    return given if isinstance(given, str) and not is_percentage(given) else parse_share(given)


class Spouse(Section):
    mortality: str
    age_difference: Annotated[int, Field(ge=-60, le=60)] = 0
    married: Annotated[float | str, PlainValidator(_share_or_name)] = 1.0


class State(Section):
    mortality: str | None = None
    ends: bool = False

    @model_validator(mode="after")
    def _goes_on_or_ends(self) -> Self:
        if self.ends and self.mortality:
            raise ValueError("no one's death matters in a state that ends the plan. Remove `mortality` or `ends`.")
        return self


class Move(Dated):
    to: str
    rate: str
    leaves: str | None = None
    life: Literal["x", "y"] = "x"
    condition: Literal[Status, Reversion] | None = Field(None, alias="while")
    times_a_year: Frequency | None = None

    @model_validator(mode="after")
    def _can_be_made(self) -> Self:
        if self.to == self.leaves or (self.to == ACTIVE and not self.leaves):
            raise ValueError(f'it leads from "{self.to}" to "{self.to}". Name another state under `leaves` or `to`.')
        if self.rate.strip().endswith("%"):
            raise ValueError(f'`rate` names a section. Add [rates.NAME] with rate = "{self.rate}", and write its name.')
        if self.condition == {"x": "y_after_x", "y": "x_after_y"}[self.life]:
            other = "y" if self.life == "x" else "x"
            raise ValueError(f'{self.life} is dead while "{self.condition}" holds. Write life = "{other}".')
        return self
