"""Sets a plan on its basis, and refuses what cannot be priced."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import polars as pl

from tarifwerk.config.axes import Label
from tarifwerk.config.dictionary import MODE_KEYS
from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.limits import NEVER
from tarifwerk.config.lives import ACTIVE, Life
from tarifwerk.config.metadata import LINEAR_METHODS
from tarifwerk.config.plans import Plan

from ..mortality.move_rates import MoveRates
from ..mortality.table import Mortality
from ..valuation.basis import Basis
from ..valuation.curves import Curve
from ..valuation.grid_axes import GridAxes, refuse_extreme_rates
from ..valuation.lives import Lives, Transition, UnnamedSpouse
from ..valuation.payments import STATUSES
from .cells import reasons_in, with_modes_named
from .dates import end_of, guarantee_end, start_of
from .legs import valued_for
from .returns import refuse_unknown_returns
from .tariff import price


@dataclass(frozen=True, eq=False)
class Product:
    """A plan, or one variant of it, with all that it takes from the rest of the book."""

    name: str
    plan: Plan
    lives: Lives
    grid_axes: GridAxes
    key: Mapping[str, Label] = field(default_factory=dict)  # the variant's values of the axes
    # A row for each combination of the axes in this variant: their values, and the years that they give to dates.
    axis_values: pl.DataFrame | None = None

    @property
    def cache_key(self) -> list[object]:
        """Rates and modes are no part of it, so that adding one leaves the other files alone."""
        terms = self.plan.model_dump(mode="json", exclude={*MODE_KEYS, "curve"})
        return [terms, self.grid_axes.fractional, self.lives.cache_key]

    @property
    def longest_term(self) -> int:
        """Nothing is paid so many years after entry."""
        axes = pl.DataFrame() if self.axis_values is None else self.axis_values
        dates = [axes[date.value].sort()[-1] if isinstance(date.value, str) else date.value for date in self.plan.dates]
        years: int = max([*(table.last_age + 1 for table in self.lives.tables), *dates])
        return years + self.plan.longest_guarantee

    @cached_property
    def cells(self) -> pl.DataFrame:
        if self.axis_values is None:
            return self.lives.cells()
        return self.axis_values.join(self.lives.cells(), how="cross", maintain_order="left_right")

    @cached_property
    def included_cells(self) -> pl.DataFrame:
        """Those that have a price at some rate, as far as can be told without pricing them."""
        keys = with_modes_named(self.cells, self.plan, self.grid_axes)
        kept = keys.filter(~pl.any_horizontal(reasons_in(keys, self.plan, self.lives, self.grid_axes).values()))
        return kept if keys is self.cells else kept[self.cells.columns].unique(maintain_order=True)

    @property
    def reasons(self) -> set[str]:
        """Why cells are not included."""
        keys = with_modes_named(self.cells, self.plan, self.grid_axes)
        reasons = reasons_in(keys, self.plan, self.lives, self.grid_axes)
        return {reason for reason, holds in reasons.items() if keys.select(holds.any()).item()}

    def prices(self, grid_axes: GridAxes, cells: pl.DataFrame) -> pl.DataFrame:
        return valued_for(self.plan, self.lives, grid_axes, cells, partial(price, plan=self.plan))


def _entry_ages(key: str, life: Life, table: Mortality) -> list[int]:
    first, last = life.ages or (table.ages[0], table.ages[-1])
    if first < table.ages[0] or last > table.ages[-1]:
        raise BadInput(
            f"{key}.ages: the table {table.name} holds the ages {table.ages[0]} to {table.ages[-1]}. "
            "Choose ages within them."
        )
    return list(range(first, last + 1))


def _holding(key: str, table: Mortality, ages: Iterable[int]) -> Mortality:
    """Of ages beyond its end a table says that no one lives. Of those before its start it says nothing."""
    if lacking := [age for age in ages if age <= table.last_age and age not in table.ages]:
        raise BadInput(
            f"{key}: the table {table.name} holds the entry ages {table.ages[0]} to {table.ages[-1]}, and "
            f"{lacking[0]} is needed. Narrow the ages of x, or take another table."
        )
    return table


def _lives(plan: Plan, basis: Basis, grid_axes: GridAxes) -> Lives:
    x, y = basis.lives[plan.x.table], basis.lives[plan.y.table] if plan.y else None
    ages_x = _entry_ages("x", plan.x, x)
    states = {
        name: None if state.ends else _holding(f"states.{name}", basis.lives[state.mortality or x.name], ages_x)
        for name, state in plan.states.items()
    }
    going_on = (ACTIVE, *(name for name in states if states[name]))
    moves = tuple(
        Transition(
            leaves=(move.leaves,) if move.leaves else going_on if move.life == "y" else (ACTIVE,),
            to=move.to,
            life=move.life,
            condition=move.condition or move.life,
            rates=basis.rates[move.rate],
            times_a_year=1 if grid_axes.fractional in LINEAR_METHODS else move.times_a_year or 12,
            start=start_of(move),
            end=end_of(move),
        )
        for move in plan.moves
    )
    spouse = None
    if given := plan.spouse:
        table = _holding("spouse", basis.lives[given.mortality], (age + given.age_difference for age in ages_x))
        married = basis.rates[given.married] if isinstance(given.married, str) else None
        spouse = UnnamedSpouse(
            table, given.age_difference, married or MoveRates("", "year", 0, (float(given.married),))
        )
    return Lives(
        x,
        ages_x,
        y,
        _entry_ages("y", plan.y, y) if plan.y and y else None,
        months={key: list(range(12)) for key, life in (("x", plan.x), ("y", plan.y)) if life and life.months},
        other_states=states,
        moves=moves,
        spouse=spouse,
        has_changes_within_years=plan.returns_contributions or any(date.months for date in plan.dates),
    )


def product_of(
    name: str,
    plan: Plan,
    basis: Basis,
    grid_axes: GridAxes,
    key: Mapping[str, Label] | None = None,
    axis_values: pl.DataFrame | None = None,
) -> Product:
    product = Product(name, plan, _lives(plan, basis, grid_axes), grid_axes, key or {}, axis_values)
    for curve in grid_axes.curves or map(Curve.flat, (*grid_axes.rates[:1], *grid_axes.rates[-1:])):
        refuse_extreme_factors(product, curve)
    _refuse_negative_amounts(product)
    refuse_unknown_returns(plan, product.lives)
    return product


def refuse_extreme_factors(product: Product, curve: Curve, years: int | None = None) -> None:
    plan, years = product.plan, years or product.longest_term
    of_benefits = (benefit.accrues or benefit.growth for benefit in plan.benefits)
    rate = float(np.expm1(-curve.logs[years] / years)) if curve.name or len(curve.rates) > 1 else curve.rates[0]
    with at(curve.name and f"curve {curve.name}"):
        for growth in {0.0, *of_benefits, (plan.contributions and plan.contributions.growth) or 0.0}:
            refuse_extreme_rates((rate,), years, growth)


def _refuse_negative_amounts(product: Product) -> None:
    lives = product.lives
    for number, benefit in enumerate(product.plan.benefits, 1):
        if benefit.step >= 0:
            continue
        groups = STATUSES.get(benefit.status, STATUSES["joint"]) if lives.y else STATUSES["x"]
        life, end = pl.max_horizontal(map(lives.years_left, groups)), end_of(benefit)
        if lives.spouse and benefit.on == "spouse":
            life, end = lives.spouse.table.last_age + 1 - lives.spouse.age_difference - pl.col("age_x"), pl.lit(NEVER)
        end = pl.min_horizontal(end, pl.max_horizontal(life, guarantee_end(benefit)))
        years = np.arange(np.ceil((product.included_cells.select((end - start_of(benefit)).max()).item() or 0) - 1e-9))
        amounts = np.take(benefit.amounts, years.astype(int), mode="clip") + years * benefit.step
        for year in years[amounts < -1e-9 * benefit.size][:1]:
            raise BadInput(
                f"benefits[{number}]: the amount falls below 0 after {year:.0f} years. "
                "End the benefit by then with `until`, or take a smaller step."
            )


def no_price(reasons: Iterable[str]) -> BadInput:
    cure = "Change the plan's ages, dates or payments."
    return BadInput(f"no entry age can be priced: {'; '.join(sorted(reasons))}. {cure}")
