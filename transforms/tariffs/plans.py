"""A plan's tariff over all its axes, cut into jobs."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import prod
from typing import Any

import polars as pl

from tarifwerk.config.axes import Label, PlanSection, axis_of
from tarifwerk.config.dictionary import AXIS_MARK, Table
from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.limits import MAX_PLAN_CELLS
from tarifwerk.config.plans import ModeKeys

from ..jobs import Built, Job, Partition
from ..valuation.basis import Basis
from ..valuation.chunks import GridChunk, cell_chunks, grid_chunks
from ..valuation.grid_axes import GridAxes, grid_axes_of
from ..valuation.valuers import has_closed_form, in_key_order
from .cash_flows import cash_flows, last_year_paid
from .cells import in_words, unmarked
from .doubts import doubts_about
from .products import Product, no_price, product_of
from .reserves import policy_spans, reserves
from .states import state_probabilities, years_followed
from .tables import PlanTables
from .tariff import exact_columns

Computation = Callable[[Product, GridAxes, pl.DataFrame], pl.DataFrame]


@dataclass(frozen=True, eq=False)
class Tariff:
    name: str
    section: PlanSection
    products: Sequence[Product]  # one for each variant

    @cached_property
    def grid_axes(self) -> GridAxes:
        """An axis can give each variant its own rates and frequencies."""
        own = [product.grid_axes for product in self.products]
        curves = {curve.name: curve for one in own for curve in one.curves}
        return replace(
            own[0],
            rates=tuple(sorted({rate for one in own for rate in one.rates})),
            frequencies=tuple(sorted({m for one in own for m in one.frequencies})),
            curves=tuple(curves[name] for name in sorted(curves)),
        )

    @property
    def key(self) -> list[str]:
        """Of a cell."""
        return [*(AXIS_MARK + name for name in self.section.axes), *self.products[0].lives.axes]

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(warning for product in self.products for warning in doubts_about(product)))

    def rounded_to_nothing(self) -> Iterator[str]:
        plan = self.products[0].plan
        if not plan.rounding or plan.rounding.direction == "up":
            return
        name = "instalment" if plan.contributions else "single_premium"
        exact = pl.col(exact_columns(plan)[name])
        is_lost = pl.col("left_out").is_null() & (pl.col(f"charged_{name}") == 0) & (exact > 1e-9 * plan.largest_amount)
        for prices in self.at_extreme_rates():
            for cell in prices.filter(is_lost).with_columns(exact=exact).head(1).iter_rows(named=True):
                yield (
                    f"rounding charges 0 for the {name.replace('_', ' ')} of {cell['exact']:.3g} at {in_words(cell)}. "
                    'Take a smaller step or a larger amount, or direction = "up".'
                )
                return

    def at_extreme_rates(self) -> Iterator[pl.DataFrame]:
        """The prices at the lowest and highest rate, where they are highest and lowest, or on every curve."""
        extremes = [
            (one, tuple(sorted({*one.grid_axes.rates[:1], *one.grid_axes.rates[-1:]}))) for one in self.products
        ]
        own = replace(self, products=[replace(one, grid_axes=replace(one.grid_axes, rates=r)) for one, r in extremes])
        return map(own.prices, filter(own.rows, own.chunks(own.cells())))

    def named(self, kind: str) -> list[str]:
        """The sections of the book that it rests on."""
        return [name for product in self.products for _, own, name in product.plan.sections if own == kind]

    def cells(self, of_product: Callable[[Product], pl.DataFrame] = lambda product: product.cells) -> pl.DataFrame:
        """In key order, each with its number and that of its variant."""
        frames = [of_product(product).with_columns(variant=number) for number, product in enumerate(self.products)]
        return in_key_order(frames, self.key).with_row_index("cell")

    def chunks(self, cells: pl.DataFrame) -> Iterator[GridChunk]:
        closed = [product.lives for product in self.products if has_closed_form(product.lives, self.grid_axes)]
        # Rates share the work on cash flows, and on each variant.
        own_files = bool(closed) and not self.section.axes
        return grid_chunks(self.grid_axes, cells, self.key, closed[0].track_years if closed else 0, own_files)

    def _variants(self, chunk: GridChunk) -> Iterator[tuple[Product, GridAxes, pl.DataFrame]]:
        for cells in chunk.cells.partition_by("variant"):
            product = self.products[cells["variant"][0]]
            if len(own := product.grid_axes.within(chunk.grid_axes)):
                yield product, own, cells

    def rows(self, chunk: GridChunk) -> int:
        if all(len(product.grid_axes) == len(self.grid_axes) for product in self.products):
            return chunk.rows
        return sum(len(own) * int(cells["rows"].sum()) for _, own, cells in self._variants(chunk))

    def computed(self, chunk: GridChunk, compute: Computation, order: Sequence[str]) -> pl.DataFrame:
        frames = [compute(product, own, cells.drop("rows", "variant")) for product, own, cells in self._variants(chunk)]
        if len(frames) > 1:
            # Each variant has its own list of reasons.
            frames = [frame.with_columns(pl.selectors.enum().cast(pl.String)) for frame in frames]
        return in_key_order(frames, [*order, "cell"])

    def prices(self, chunk: GridChunk) -> pl.DataFrame:
        return self.computed(chunk, Product.prices, list(self.grid_axes.by_column))


def _axis_values(section: PlanSection, key: Mapping[str, Label]) -> pl.DataFrame | None:
    found = None
    for name, values in section.axes.items():
        labels = [key[name]] if name in key else list(values)
        years = {of: [by[label] for label in labels] for of, by in section.years.items() if axis_of(of) == name}
        own = pl.DataFrame({AXIS_MARK + name: labels, **years})
        found = own if found is None else found.join(own, how="cross", maintain_order="left_right")
    return found


def tariff_of(name: str, section: PlanSection, basis: Basis, grid: ModeKeys | None) -> Tariff:
    products = []
    for key, plan in section.variants:
        grid_axes = grid_axes_of(plan, grid, curves=[basis.curves[curve] for curve in plan.curve or ()])
        with at(", ".join(f"{axis} = {label}" for axis, label in key.items())):
            products.append(product_of(name, plan, basis, grid_axes, key, _axis_values(section, key)))
        if len(products) == 1:
            _refuse_too_many_cells(section, products[0])
    if all(product.included_cells.is_empty() for product in products):
        raise no_price(set().union(*(product.reasons for product in products)))
    return Tariff(name, section, products)


def _refuse_too_many_cells(section: PlanSection, product: Product) -> None:
    if (cells := prod(map(len, section.axes.values())) * prod(map(len, product.lives.axes.values()))) > MAX_PLAN_CELLS:
        raise BadInput(
            f"axes: with the entry ages they make {cells:,} cells for each rate and mode, and the limit is "
            f"{MAX_PLAN_CELLS:,}. Take fewer values or ages."
        )


def try_prices(tariff: Tariff) -> None:
    """Refuses what building the tariff would refuse, at the cost of a few grid chunks."""
    plan = tariff.products[0].plan
    if isinstance(plan.costs, list) or any(benefit.is_returned for benefit in plan.benefits):
        # Pricing refuses if costs and returns take all that is paid.
        deque(tariff.at_extreme_rates(), maxlen=0)
    if plan.contributions:
        reasons = set[str]()
        for chunk in filter(tariff.rows, tariff.chunks(tariff.cells())):
            if (left_out := tariff.prices(chunk)["left_out"]).has_nulls():
                return
            reasons.update(left_out.unique())
        raise no_price(reasons)


def try_all_prices(tariffs: Mapping[str, Tariff]) -> None:
    for name, tariff in tariffs.items():
        with at(f"plans.{name}"):
            try_prices(tariff)


def warnings_of(tariffs: Mapping[str, Tariff]) -> Iterator[str]:
    for name, tariff in tariffs.items():
        with at(f"plans.{name}"):
            yield from (f"plans.{name}: {text}" for text in [*tariff.warnings, *tariff.rounded_to_nothing()])


def _build(tariff: Tariff, chunk: GridChunk, compute: Computation, tables: Sequence[Table]) -> Built:
    frame = tariff.computed(chunk, compute, [name for name in tariff.grid_axes.by_column if name in tables[0].key])
    counts = frame["left_out"].drop_nulls().value_counts()
    kept = unmarked(frame.filter(pl.col("left_out").is_null()) if counts.height else frame)
    return Built({table.name: kept for table in tables}, dict(sorted(counts.iter_rows())))


def plan_jobs(tariff: Tariff) -> Iterator[Job]:
    tables, plan = PlanTables(tariff.name, tariff.section, tariff.products), tariff.products[0].plan
    variants = [[product.key, product.cache_key] for product in tariff.products]

    def job(chunk: GridChunk, rows: int, compute: Computation, *own: Table) -> Job:
        axes: dict[str, list[Any]] = {name.removeprefix(AXIS_MARK): values for name, values in chunk.axes.items()}
        modes = [product.grid_axes.within(chunk.grid_axes).by_column for product in tariff.products]
        cache_key = [variants, modes, [(curve.kind, curve.rates) for curve in chunk.grid_axes.curves]]
        return Job(
            tuple(Partition(t, rows, axes=axes) for t in own), partial(_build, tariff, chunk, compute, own), cache_key
        )

    for chunk in filter(tariff.rows, tariff.chunks(tariff.cells())):
        yield job(chunk, tariff.rows(chunk), Product.prices, tables.tariff, tables.working)
    if plan.has_reserves:
        for chunk in filter(tariff.rows, tariff.chunks(tariff.cells(_with_reserve_rows))):
            yield job(chunk, tariff.rows(chunk), reserves, tables.reserves)
    if plan.cash_flows:
        for chunk in filter(tariff.rows, tariff.chunks(tariff.cells(_with_cash_flow_rows))):
            yield job(chunk, tariff.rows(chunk), cash_flows, tables.cash_flows)
    if plan.moves:
        for chunk in cell_chunks(tariff.grid_axes, tariff.cells(_with_state_rows), tariff.key):
            yield job(chunk, chunk.rows, state_probabilities, tables.states)


def _with_reserve_rows(product: Product) -> pl.DataFrame:
    spans = policy_spans(product.plan, product.lives).values()
    return product.included_cells.with_columns(rows=pl.sum_horizontal(stop - first for first, stop in spans))


def _with_cash_flow_rows(product: Product) -> pl.DataFrame:
    return product.included_cells.with_columns(rows=last_year_paid(product) + 1)


def _with_state_rows(product: Product) -> pl.DataFrame:
    return product.included_cells.with_columns(rows=(years_followed(product) + 1) * len(product.lives.all_states))
