"""Runs the valuation over a group of policies: each row's present values, and the group's payments by year."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from tarifwerk.config.limits import NEVER
from tarifwerk.config.metadata import LINEAR_METHODS

from ...arrays import Floats, Whole
from ...tariffs.dates import last_date
from ...tariffs.legs import reach_of
from ...tariffs.products import Product
from ...tariffs.worth import PRICES, Base, Legs, added
from ...valuation.curves import Discounts
from ...valuation.lives import ALIVE, Lives
from ...valuation.on_any_day import Future, History
from ...valuation.payments import DIES_FIRST, Span
from ...valuation.schedule import Schedule
from ...valuation.times import SAME_DAY
from ...valuation.valuers import batches_of
from ..members.amounts import can_hold, claim_end
from ..members.policies import Policies

# Members are counted by who is alive, which is that a status holds.
COUNTS = {"couples": ("both", "joint"), "singles": ("x", "x_after_y"), "widows": ("y", "y_after_x")}
SHARED_ROWS = 0.1  # for each model point, where they share them
Terms = Iterator[tuple[Schedule, dict[str, Floats]]]  # a leg, and for each sum that it is in, each row's multiple


def last_counted(product: Product, alive: str) -> pl.Expr:
    """The time since entry from which no benefit can fall due to those who are `alive`."""
    legs = [leg for leg in product.plan.benefits if any(leg.amounts) or leg.step]
    ends = (claim_end(leg) for leg in legs if can_hold(leg.status, *ALIVE[alive]))
    return pl.max_horizontal(-NEVER, *ends)


def money(valuer: Future, product: Product, rows: pl.DataFrame) -> Terms:
    """`benefits` and `contributions`, and with costs `costs` and `gross_contributions`."""
    plan, legs, count = product.plan, Legs(valuer, product.plan), rows["count"].to_numpy()

    def of(base: Base, prefix: str = "") -> Floats:
        return np.asarray(count * (1.0 if base == "policy" else rows[prefix * (base in PRICES) + base].to_numpy()))

    for base, schedule in legs.all_benefits.items():
        yield schedule, {"benefits": of(base), "costs": of(base, "gross_") - of(base)}
    if any(of(base, prefix).any() for base in PRICES[1:] for prefix in ("", "gross_")):
        # A member's single premium is in the assets. A new entrant's stands as an entry payment.
        for base, schedule in (legs.contributions if plan.contributions else {PRICES[1]: valuer.at_entry()}).items():
            yield schedule, {"contributions": of(base), "gross_contributions": of(base, "gross_")}
    for base, schedule in added(*legs.costs.values()).items():
        yield schedule, {"costs": of(base, "gross_")}


def heads(valuer: Future, product: Product, rows: pl.DataFrame) -> Terms:
    """1 on the date and on each of its anniversaries, for as long as a member counts."""
    for name, (alive, status) in COUNTS.items():
        if product.lives.y or alive == "x":
            span = Span(valuer.duration.astype(float), counted=(-NEVER, valuer.years(last_counted(product, alive))))
            if (span.counted[1] > valuer.duration).any():
                schedule = valuer.annuity(status if product.lives.y else "x", span, 1, "advance")
                yield schedule, {name: rows["count"].to_numpy().astype(float)}


def _shares_rows(product: Product, points: pl.DataFrame) -> bool:
    """Whether no array needs a row for each model point, since couples of a census share those of each life."""
    plan, lives = product.plan, product.lives
    is_whole = any(
        leg.guarantee_years or leg.returns_contributions or leg.status in DIES_FIRST for leg in plan.benefits
    )
    is_whole |= bool(lives.moves or lives.spouse) or product.grid_axes.fractional in LINEAR_METHODS
    return not is_whole and not points["year"].max()


def in_batches(product: Product, points: pl.DataFrame, years: int = NEVER, rows: float = 1) -> Iterator[slice]:
    """So many model points as can be followed together, for at most some years, where each has so many rows."""
    plan, lives = product.plan, product.lives
    left = points.select((pl.min_horizontal(lives.lifetime, last_date(plan)) - pl.col("year")).max()).item()
    reach, frequency = reach_of(plan, lives, product.grid_axes, points, min(years, int(max(left, 0))))
    width = frequency * rows * (len(plan.legs) + 1) / 2
    first = 0
    for batch in batches_of(lives, points, reach, width):
        yield slice(first, first := first + batch.height)


@dataclass
class Values:
    """Sums up what valuers give for some policies. The first of `discounts` is that of the rows' values."""

    policies: Policies
    discounts: Discounts
    years: int
    lives: Lives | None = None  # a scenario's, for which the rows' values are not wanted
    # For each row. `timed` has each benefit times the time until it is paid.
    of_rows: dict[str, Floats] = field(init=False)
    by_year: dict[str, Floats] = field(init=False)  # by curve and year

    def __post_init__(self) -> None:
        rows, shape = self.policies.rows.height, (len(self.discounts.logs), self.years)
        self.of_rows, self.by_year = defaultdict(lambda: np.zeros(rows)), defaultdict(lambda: np.zeros(shape))

    def _add(self, terms: Terms, places: Whole, point: Whole) -> None:
        for schedule, multiples in terms:
            if not (multiples := {name: weights for name, weights in multiples.items() if weights.any()}):
                continue
            weights = np.array([np.bincount(point, of_rows) for of_rows in multiples.values()], float)
            has_values = not self.lives and not multiples.keys() & COUNTS
            values, by_year = schedule.sums(weights, self.discounts, self.years, has_values)
            for (name, of_rows), sums in zip(multiples.items(), by_year, strict=True):
                # A true 0 that is found by subtraction can come out a hair below.
                self.by_year[name] += sums if name == "costs" else sums.clip(0)
                if has_values:
                    self.of_rows[name][places] += of_rows * values[0].clip(0)[point]
            if has_values and "benefits" in multiples:
                self.of_rows["timed"][places] += multiples["benefits"] * values[1][point]

    def add_future(self, *kinds: Callable[[Future, Product, pl.DataFrame], Terms]) -> "Values":
        product, rows, alike = self.policies.product, self.policies.rows, self.policies.alike
        order, points = np.argsort(alike.group, kind="stable"), self.policies.model_points[alike.firsts]
        point, rows = alike.group[order], rows.select("count", "size", *PRICES, *(f"gross_{price}" for price in PRICES))
        firsts = np.searchsorted(point, np.arange(points.height + 1))
        for batch in in_batches(product, points, rows=SHARED_ROWS if _shares_rows(product, points) else 1):
            own = slice(firsts[batch.start], firsts[batch.stop])
            valuer, some = Future(self.lives or product.lives, product.grid_axes, points[batch]), rows[order[own]]
            for kind in kinds:
                self._add(kind(valuer, product, some), order[own], point[own] - batch.start)
        return self

    def add_history(self, since_entry: bool = False) -> "Values":
        """What has been earned and is not yet paid. Or all that the lives have brought about, valued at entry."""
        product, rows, paying = self.policies.product, self.policies.rows, self.policies.product.plan.contributions
        is_earned = "pro_rata" in (*product.grid_axes.timings, paying and paying.timing)
        has_died = pl.any_horizontal(pl.col("death_x", "death_y").is_between(SAME_DAY, pl.col("year")))
        is_owed = (pl.col("year") > 0) & (has_died | (is_earned or since_entry))
        places = rows.select(pl.arg_where(is_owed)).to_series().to_numpy()
        if not len(places):
            return self
        places = places[np.argsort(self.policies.alike.group[places], kind="stable")]
        points = self.policies.model_points[places]
        points = points.with_columns(year=0.0, joins=True) if since_entry else points
        for batch in in_batches(product, points, NEVER if since_entry else 0):
            some = rows[places[batch]]
            *deaths, known = (some[name].to_numpy() for name in ("death_x", "death_y", "year"))
            valuer = History(self.lives or product.lives, product.grid_axes, points[batch], deaths, known)
            self._add(money(valuer, product, some), places[batch], np.arange(some.height))
        return self
