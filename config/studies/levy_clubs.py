"""`[levy_clubs.NAME]`: a club without capital that levies its members at each death or wedding."""

from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..fields import Age, ExactNumber, Name, Section, Share, Steps
from ..limits import MAX_PROJECTED_YEARS

MAX_PLACES = 1_000_000
FOR_BURIALS = ("mortality", "age", "recruit_age", "loss_without_recruit", "empty_places")
FOR_WEDDINGS = ("paid_up", "deaths")

Count = Annotated[int, Field(ge=0, le=MAX_PLACES)]


class PaidUp(Section):
    """A member who has paid `max_paid` gives up her place, and takes the benefit at once or waits for more."""

    take_cash: Share = 0.0
    extra: ExactNumber = Fraction(0)


class Deaths(Section):
    per_year: Annotated[Count, Field(ge=1)]
    refund: Share = 1.0


class LevyClub(Section):
    event: Literal["death", "wedding"]
    places: Annotated[Count, Field(ge=1)]
    levy: ExactNumber
    benefit: ExactNumber
    years: Annotated[int, Field(ge=1, le=MAX_PROJECTED_YEARS)] = 50
    claims_per_year: Annotated[Count, Field(ge=1)] | None = None
    min_levies: Count = 0
    max_paid: ExactNumber | None = None
    costs: Share = 0.0
    entry_fee: ExactNumber = Fraction(0)
    paid_up: PaidUp | None = None
    deaths: Deaths | None = None
    loss_without_recruit: Share = 0.0
    empty_places: Literal["raise_levy", "cut_benefit"] | None = None
    # The most who join in year 1, 2, ...; the last figure holds from then on. None: every place is filled.
    recruits: Steps[Count] | None = None
    mortality: Name | None = None
    age: Age | None = None
    recruit_age: Age | None = None  # None: the founders' age

    def new_entrants_in(self, year: int) -> int:
        return self.places if self.recruits is None else self.recruits[min(year, len(self.recruits)) - 1]

    @property
    def max_levies(self) -> float:
        """Divided exactly, so that a member who has paid `max_paid` is never asked for a rounding error."""
        return float("inf") if self.max_paid is None else float(self.max_paid / self.levy)

    @model_validator(mode="after")
    def _amounts_fit(self) -> Self:
        for key, amount in (("levy", self.levy), ("benefit", self.benefit), ("max_paid", self.max_paid)):
            if amount is not None and not 1e-9 <= amount <= 1e15:
                raise ValueError(f"{key} must be above 0 and at most 1e15.")
        for key, amount in (("entry_fee", self.entry_fee), ("paid_up.extra", (self.paid_up or PaidUp()).extra)):
            if not 0 <= amount <= 1e15:
                raise ValueError(f"{key} must be from 0 to 1e15.")
        if self.paid_up and self.max_paid is None:
            raise ValueError("nobody is ever paid up without max_paid. Add it, or remove paid_up.")
        if self.min_levies > self.max_levies:
            raise ValueError("min_levies come to more than max_paid. Lower the one or raise the other.")
        if self.min_levies * self.levy > self.benefit:
            raise ValueError("min_levies come to more than the benefit they are docked from. Lower them.")
        return self

    @model_validator(mode="after")
    def _keys_fit_the_event(self) -> Self:
        if self.event == "death" and (self.mortality is None or self.age is None):
            raise ValueError("a burial club needs mortality and the founders' age. Add both keys.")
        if self.event == "wedding" and self.claims_per_year is None:
            raise ValueError("a marriage club needs claims_per_year, the weddings of a year. Add it.")
        kind, others = ("burial", FOR_WEDDINGS) if self.event == "death" else ("marriage", FOR_BURIALS)
        for key in (key for key in others if key in self.model_fields_set):
            raise ValueError(f"{key} has no effect on a {kind} club. Remove it.")
        return self
