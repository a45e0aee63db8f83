"""Sets a plan on its mortality tables, refuses what cannot be priced, and cuts the rest into jobs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from tarifwerk.config.dictionary import MODE_KEYS, Table
from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.plans import Life, Plan

from ..jobs import Built, Job, Partition
from ..mortality.table import Mortality
from ..valuation.chunks import GridChunk, grid_chunks
from ..valuation.grid_axes import GridAxes, refuse_extreme_rates
from ..valuation.tracks import Lives
from ..valuation.valuer import STATUSES, Valuer
from .dates import end_of, exclusion_reasons, guarantee_end, last_benefit_date, start_of, years_to
from .reserves import policy_years, reserves, states
from .tables import reserves_table, tariff_table, working_table
from .tariff import price


@dataclass(frozen=True, eq=False)
class Product:
    """A plan with all that it takes from the rest of the book."""

    name: str
    plan: Plan
    lives: Lives
    grid_axes: GridAxes

    @property
    def cache_key(self) -> list[object]:
        """Rates and modes are no part of it, so that adding one leaves the other files alone."""
        terms = self.plan.model_dump(mode="json", exclude=set(MODE_KEYS))
        return [terms, self.grid_axes.fractional, self.lives.cache_key]

    @property
    def mortality(self) -> list[str]:
        return [life.mortality for life in (self.plan.x, self.plan.y) if life]

    @property
    def warnings(self) -> list[str]:
        """Contributions run for life unless the plan ends them, which is easily forgotten."""
        if not (paying := self.plan.contributions):
            return []
        if self.included_cells().select((years_to(paying.until) > last_benefit_date(self.plan)).any()).item():
            return ["The contributions go on after the last benefit has ended. If they should not, set their `until`."]
        pensions = [leg for leg in self.plan.benefits if leg.pay == "annuity" and leg.on == (paying.on or "x")]
        if not paying.until and any(leg.start for leg in pensions):
            return ["The contributions go on while the annuity is paid. If they should not, set their `until`."]
        return []

    def grid_chunks(self) -> Iterator[GridChunk]:
        cells_by_age = dict.fromkeys(self.lives.ages_x, len(self.lives.ages_y or [0]))
        return grid_chunks(self.grid_axes, cells_by_age, self.lives.track_years)

    def included_cells(self, ages_x: list[int] | None = None) -> pl.DataFrame:
        return self.lives.cells(ages_x).filter(~pl.any_horizontal(exclusion_reasons(self.plan).values()))

    def prices(self, chunk: GridChunk) -> pl.DataFrame:
        return price(Valuer(self.lives, chunk.grid_axes, self.lives.cells(chunk.ages_x)), self.plan)


def _entry_ages(key: str, life: Life, table: Mortality) -> list[int]:
    first, last = life.ages or (table.ages[0], table.ages[-1])
    if first < table.ages[0] or last > table.ages[-1]:
        raise BadInput(
            f"{key}.ages: the table {table.name} holds the ages {table.ages[0]} to {table.ages[-1]}. "
            "Choose ages within them."
        )
    return list(range(first, last + 1))


def product_of(name: str, plan: Plan, tables: Mapping[str, Mortality], grid_axes: GridAxes) -> Product:
    x = tables[plan.x.mortality]
    lives = Lives(x, _entry_ages("x", plan.x, x))
    if plan.y:
        y = tables[plan.y.mortality]
        lives = replace(lives, y=y, ages_y=_entry_ages("y", plan.y, y))
    product = Product(name, plan, lives, grid_axes)
    years = max(table.last_age + 1 for table in (lives.x, lives.y) if table)
    years = max([years, *(date.value for date in plan.dates)]) + max(b.guarantee_years for b in plan.benefits)
    for growth in {0.0, *(benefit.growth for benefit in plan.benefits)}:
        refuse_extreme_rates(grid_axes.rates, years, growth)
    _refuse_negative_amounts(product)
    if product.included_cells().is_empty():
        cells = lives.cells()
        raise no_price(reason for reason, holds in exclusion_reasons(plan).items() if cells.select(holds.any()).item())
    return product


def _refuse_negative_amounts(product: Product) -> None:
    plan, lives = product.plan, product.lives
    for number, benefit in enumerate(plan.benefits, 1):
        if benefit.step >= 0 or isinstance(benefit.amount, str):
            continue
        cells = product.included_cells()
        groups = STATUSES.get(benefit.on, STATUSES["joint"])
        life = pl.max_horizontal(lives.years_left(group, cells) for group in groups)
        end = pl.min_horizontal(end_of(benefit), pl.max_horizontal(life, guarantee_end(benefit)))
        longest = cells.select((end - start_of(benefit)).max()).item() or 0
        if benefit.amount + (longest - 1) * benefit.step < -1e-9 * benefit.amount:
            raise BadInput(
                f"benefits[{number}]: the amount falls below 0 after {int(benefit.amount // -benefit.step) + 1} "
                "years. End the benefit by then with `until`, or take a smaller step."
            )


def no_price(reasons: Iterable[str]) -> BadInput:
    cure = "Change the plan's ages, dates or payments."
    return BadInput(f"no entry age can be priced: {'; '.join(sorted(reasons))}. {cure}")


def try_prices(product: Product) -> None:
    """Refuses what building the tariff would refuse, at the cost of a few grid chunks."""
    plan, grid_axes = product.plan, product.grid_axes
    if any(benefit.returns_premium for benefit in plan.benefits):
        # What is returned is worth most at the lowest rate. Pricing refuses if it is too much.
        lowest = replace(product, grid_axes=replace(grid_axes, rates=grid_axes.rates[:1]))
        for chunk in lowest.grid_chunks():
            lowest.prices(chunk)
    if plan.contributions:
        reasons = set[str]()
        for chunk in product.grid_chunks():
            if (left_out := product.prices(chunk)["left_out"]).has_nulls():
                return
            reasons.update(left_out.unique())
        raise no_price(reasons)


def try_all_prices(products: Mapping[str, Product]) -> None:
    for name, product in products.items():
        with at(f"plans.{name}"):
            try_prices(product)


def _without_excluded(frame: pl.DataFrame, *tables: Table) -> Built:
    counts = frame["left_out"].drop_nulls().value_counts()
    kept = frame.filter(pl.col("left_out").is_null()) if counts.height else frame
    return Built({table.name: kept for table in tables}, dict(sorted(counts.iter_rows())))


def _build_tariff(product: Product, chunk: GridChunk, *tables: Table) -> Built:
    return _without_excluded(product.prices(chunk), *tables)


def _build_reserves(product: Product, chunk: GridChunk, table: Table) -> Built:
    model_points = policy_years(product.plan, product.lives, product.included_cells(chunk.ages_x))
    return _without_excluded(reserves(product.plan, product.lives, chunk.grid_axes, model_points), table)


def plan_jobs(product: Product) -> Iterator[Job]:
    name, plan, lives, grid_axes = product.name, product.plan, product.lives, product.grid_axes

    def partition(table: Table, chunk: GridChunk) -> Partition:
        return Partition(table, chunk.rows, axes=chunk.grid_axes.by_column | lives.axes(chunk.ages_x))

    tables = tariff_table(name, plan, grid_axes), working_table(name, plan, grid_axes)
    for chunk in product.grid_chunks():
        partitions = tuple(partition(table, chunk) for table in tables)
        yield Job(partitions, partial(_build_tariff, product, chunk, *tables), product.cache_key)
    if plan.reserves:
        table = reserves_table(name, plan, grid_axes)
        years = states(plan, lives, product.included_cells())
        rows = years.group_by("age_x").agg((pl.col("stop") - pl.col("first")).sum()).sort("age_x")
        for chunk in grid_chunks(grid_axes, dict(rows.iter_rows()), lives.track_years):
            yield Job((partition(table, chunk),), partial(_build_reserves, product, chunk, table), product.cache_key)
