"""The `[plans.NAME]` section: benefits, and a way to pay for them."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .contributions import Contributions, Rounding
from .costs import Cost, Costs, CostTable, Surrender
from .dates import Date, Dated
from .errors import suggestion
from .fields import Age, Axis, Fractional, Frequency, Name, Rate, Rates, Section, Timing, as_list
from .limits import MAX_AGE
from .lives import ACTIVE, Life, Move, Reversion, Spouse, State, Status

REVERSIONS = ("y_after_x", "x_after_y")
ORDERED_DEATHS = ("x_before_y", "y_before_x")


def _amount(given: Any) -> Any:
    is_list = isinstance(given, list) and 0 < len(given) <= MAX_AGE
    if given not in ("single_premium", "contributions") and not all(
        type(amount) in (int, float) and 0 <= amount <= 1e15 for amount in (given if is_list else [given])
    ):
        raise ValueError(
            f"{given!r:.60} is not an amount. "
            'Write a number from 0 to 1e15, a list of them, "single_premium" or "contributions".'
        )
    return given


def _step(given: Any) -> Any:
    if isinstance(given, str) and "%" in given:
        raise ValueError(f'a step is an amount of money. For a percentage write growth = "{given}".')
    return given


class Benefit(Dated):
    pay: Literal["annuity", "on_death", "on_survival", "on_move"]
    on: Literal[Status, Reversion, "x_before_y", "y_before_x", "spouse"] | None = None
    amount: Annotated[float | list[float] | Literal["single_premium", "contributions"], BeforeValidator(_amount)]
    state: str | None = None
    to: str | None = None
    at: Date | None = None
    paid: Literal["start", "middle", "end"] | None = None
    step: Annotated[float, Field(ge=-1e15, le=1e15), BeforeValidator(_step)] = 0.0
    growth: Rate = 0.0
    guarantee_years: Age = 0
    accrues: Rate | None = None
    with_waived: bool | None = None

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        on_survival, on_move = self.pay == "on_survival", self.pay == "on_move"
        starts_with_a_death = self.on in (*REVERSIONS, "spouse")
        for fault, cure in (
            (not self.on and not on_move, '`on` is missing. Say whose life it depends on, as in on = "x".'),
            (on_move != bool(self.to), 'pay = "on_move" and `to`, the state that is entered, go together.'),
            (
                starts_with_a_death and self.pay != "annuity" and not (on_move and self.on in REVERSIONS),
                f'on = "{self.on}" needs pay = "annuity".',
            ),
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
            (on_survival and isinstance(self.amount, list), "on_survival is one payment. Give one amount."),
            (self.paid and self.pay != "on_death", "`paid` belongs to on_death. An annuity follows `timing`."),
            (
                self.step and self.is_returned,
                "a returned premium takes no step. Put it in a second benefit.",
            ),
            (
                self.returns_contributions and (self.pay == "annuity" or self.growth),
                "contributions are returned in one sum, on a death, on survival or on a move. "
                "For interest on them write `accrues`.",
            ),
            (
                (self.accrues or self.with_waived) and not self.returns_contributions,
                '`accrues` and `with_waived` belong to amount = "contributions". Other amounts take `growth`.',
            ),
            (self.guarantee_years and self.pay != "annuity", "only an annuity takes guarantee_years."),
            (
                self.guarantee_years and starts_with_a_death,
                f'guarantee_years needs an annuity that starts on a known date, and "{self.on}" starts '
                "with a death. Guarantee the first life's annuity, or remove the key.",
            ),
        ):
            if fault:
                raise ValueError(cure)
        return self

    @property
    def returns_premium(self) -> bool:
        return self.amount == "single_premium"

    @property
    def returns_contributions(self) -> bool:
        return self.amount == "contributions"

    @property
    def is_returned(self) -> bool:
        return isinstance(self.amount, str)

    @property
    def status(self) -> str:
        """Any move is made by someone who is alive."""
        return self.on or "last_survivor"

    @property
    def amounts(self) -> tuple[float, ...]:
        """By year of the leg. A returned premium counts as 1."""
        return (1.0,) if isinstance(self.amount, str) else tuple(as_list(self.amount))

    @property
    def size(self) -> float:
        """The first amount above 0, or 0 where the premium is returned."""
        return 0.0 if self.is_returned else next(filter(None, self.amounts), 0.0)


class ModeKeys(Section):
    """The keys that a plan shares with `[grid]`."""

    interest: Rates | None = None
    frequency: Axis[Frequency] | None = None
    timing: Axis[Timing] | None = None
    fractional: Fractional | None = None


class Plan(ModeKeys):
    """With one value in place of each "$name", but for the years of dates."""

    title: str | None = None
    axes: Any = Field(None, exclude=True)
    only: str | None = None
    curve: Axis[str] | None = None
    x: Life
    y: Life | None = None
    spouse: Spouse | None = None
    states: dict[Name, State] = Field(default_factory=dict, max_length=20)
    moves: list[Move] = Field(default_factory=list, max_length=100)
    benefits: list[Benefit] = Field(min_length=1, max_length=200)
    contributions: Contributions | None = None
    costs: Costs | None = None
    rounding: Rounding | None = None
    reserves: bool | None = None
    surrender: Surrender | None = None
    cash_flows: bool = False

    @model_validator(mode="after")
    def _lives_and_amounts_are_there(self) -> Self:
        statuses = {leg.on for _, leg in self.legs} | {own for m in self.moves for own in (m.life, m.condition)}
        needs_y = statuses - {"x", "spouse", None} or any(date.key == "age_y" for date in self.dates)
        for fault, cure in (
            (self.curve and self.interest, "give `curve` or `interest`, not both."),
            (self.y and self.spouse, "`spouse` stands in place of `y`. Remove one."),
            (needs_y and not self.y, 'the plan speaks of a second life. Add y = { mortality = "..." }.'),
            ("spouse" in statuses and not self.spouse, 'the plan pays a spouse. Add spouse = { mortality = "..." }.'),
            (self.spouse and "spouse" not in statuses, 'spouse: no benefit has on = "spouse". Add one, or remove it.'),
            (
                self.y and self.contributions and not self.contributions.on,
                'say who pays: add on = "x", "y", "joint" or "last_survivor" to contributions.',
            ),
            (
                not self.largest_amount and not any(benefit.step > 0 for benefit in self.benefits),
                "no benefit has an amount above 0, so there is nothing to price.",
            ),
            (
                self.returns_contributions and not self.contributions,
                'a benefit returns "contributions", and the plan has none. Add them, or return "single_premium".',
            ),
            (
                self.surrender and self.reserves is False,
                "surrender values stand among the reserves. Remove `reserves`.",
            ),
            (self.surrender and not self.first_amount, "a paid-up amount needs a benefit whose `amount` is above 0."),
        ):
            if fault:
                raise ValueError(cure)
        return self

    @model_validator(mode="after")
    def _contribution_sums_end(self) -> Self:
        for name, cost in self.cost_legs.items():
            if cost.of == "contribution_sum" and self.contributions and not (self.contributions.until or cost.until):
                raise ValueError(
                    f"costs[{name.removeprefix('cost_')}]: contributions for life have no sum. Give this cost an "
                    "`until` up to which they count, such as { age_x = 85 }."
                )
        return self

    @model_validator(mode="after")
    def _states_are_known(self) -> Self:
        moves = {f"moves[{number}]": move for number, move in enumerate(self.moves, 1)}
        held = {f"{place}.state": leg.state for place, leg in self.legs}
        held |= {f"{place}.leaves": move.leaves for place, move in moves.items()}
        entered = {f"{place}.to": leg.to for place, leg in self.legs if isinstance(leg, Benefit) and leg.to}
        known, reached = [ACTIVE, *self.states], {move.to for move in self.moves}
        if ACTIVE in self.states:
            raise ValueError(f"states.{ACTIVE}: x starts in this state, on its own table. Remove it.")
        for place, name in (held | entered | {f"{place}.to": move.to for place, move in moves.items()}).items():
            if name is not None and name not in known:
                raise ValueError(f'{place}: the plan has no state "{name}". {suggestion(name, known)}')
            if place in held and name in self.states and self.states[name].ends:
                raise ValueError(f'{place}: "{name}" ends the plan. To pay on leaving, write pay = "on_move" and `to`.')
        for place, name in ({f"states.{name}": name for name in self.states} | entered).items():
            if name not in reached:
                raise ValueError(f'{place}: no move leads to "{name}". Add one to `moves`, or remove this.')
        for place, move in moves.items():
            if move.life == "y" and not (move.to in self.states and self.states[move.to].ends):
                raise ValueError(f"{place}: the states are x's, so a move of y can only lead to one with ends = true.")
        return self

    @property
    def legs(self) -> list[tuple[str, Benefit | Contributions]]:
        """Each with its place in the plan."""
        paying = [("contributions", self.contributions)] if self.contributions else []
        return [*((f"benefits[{number}]", leg) for number, leg in enumerate(self.benefits, 1)), *paying]

    @property
    def cost_legs(self) -> dict[str, Cost]:
        """By their columns in the working."""
        named = self.costs.by_name.items() if isinstance(self.costs, CostTable) else enumerate(self.costs or (), 1)
        return {f"cost_{name}": cost for name, cost in named}

    @property
    def has_reserves(self) -> bool:
        return bool(self.reserves or self.surrender)

    @property
    def longest_guarantee(self) -> int:
        return max(benefit.guarantee_years for benefit in self.benefits)

    @property
    def returns_contributions(self) -> bool:
        return any(benefit.returns_contributions for benefit in self.benefits)

    @property
    def follows_instalments(self) -> bool:
        """Whether a benefit or cost would be another if the premium were paid at once."""
        return self.returns_contributions or any(
            cost.of == "contribution_sum" or (cost.of == "contribution" and (cost.start or cost.until))
            for cost in self.cost_legs.values()
        )

    @property
    def has_fixed_parts(self) -> bool:
        """Whether some benefit or cost is out of proportion to the plan's amounts."""
        is_fixed = bool(self.contributions and self.contributions.fixes_a_payment)
        return any(cost.amount is not None for cost in self.cost_legs.values()) or (
            is_fixed and self.follows_instalments
        )

    def scaled(self, scale: float) -> Self:
        """With all benefits so many times as large."""
        benefits = [
            leg.model_copy(update={"amount": [scale * amount for amount in leg.amounts], "step": scale * leg.step})
            if not leg.is_returned
            else leg
            for leg in self.benefits
        ]
        return self.model_copy(update={"benefits": benefits})

    @property
    def dates(self) -> list[Date]:
        dated = [*(leg for _, leg in self.legs), *self.moves, *self.cost_legs.values()]
        return [date for one in dated for key in ("start", "until", "at") if (date := getattr(one, key, None))]

    @property
    def sections(self) -> list[tuple[str, str, str]]:
        """For each section of the book that the plan names: the key that does, the section's kind and its name."""
        tables: dict[str, Any] = {"x": self.x, "y": self.y, "x.then": self.x.then, "y.then": self.y and self.y.then}
        tables |= {"spouse": self.spouse, **{f"states.{name}": state for name, state in self.states.items()}}
        named = [
            *((f"{key}.mortality", "mortality", table and table.mortality) for key, table in tables.items()),
            *(("curve", "curves", name) for name in self.curve or ()),
            *((f"moves[{number}].rate", "rates", move.rate) for number, move in enumerate(self.moves, 1)),
            ("spouse.married", "rates", self.spouse and self.spouse.married),
        ]
        return [(key, kind, name) for key, kind, name in named if isinstance(name, str)]

    @property
    def first_amount(self) -> float:
        """The amount by which a member names the size of all benefits."""
        return next((leg.size for leg in self.benefits if leg.size), 0.0)

    @property
    def largest_amount(self) -> float:
        """The sum insured or yearly pension, which is the base of some costs."""
        return max((max(leg.amounts) for leg in self.benefits if not leg.is_returned), default=0.0)
