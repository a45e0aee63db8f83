"""`[tontines.NAME]`: one tontine, or a grid of them."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ModelWrapValidatorHandler, PrivateAttr, model_validator

from ..fields import Age, Axis, Name, Rates, Section, Share
from ..limits import MAX_AGE

MAX_MEMBERS = 1_000_000_000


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


class Tontine(Section):
    mortality: Name
    age: Annotated[Axis[Age], BeforeValidator(_expand_ages)]
    members: Axis[Annotated[int, Field(ge=1, le=MAX_MEMBERS)]]
    stake: Annotated[float, Field(ge=1e-6, le=1e15)]
    interest: Rates
    annuity_share: Share = 0.0
    term: Annotated[float, Field(ge=0.5, le=MAX_AGE)] | None = None
    _is_grid: bool = PrivateAttr(default=False)

    @model_validator(mode="wrap")
    @classmethod
    def _note_lists(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        tontine = validate(given)
        if isinstance(given, dict):
            axes = (given[key] for key in ("age", "members", "interest"))
            tontine._is_grid = any(isinstance(axis, list | dict) for axis in axes)
        return tontine

    @property
    def is_grid(self) -> bool:
        """A list of one value counts too, so that shortening a list never moves a column."""
        return self._is_grid
