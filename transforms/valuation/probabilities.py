"""The probabilities of a model point's states at any date. They do not depend on interest.

A state is x's, with whether x and whether y is alive. Moves are made at the ends of steps. Within a step lives only
die, each by its own table, so there a status is a signed sum of products of survival probabilities.
"""

from collections.abc import Iterator
from functools import cached_property, reduce
from operator import add, sub
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from tarifwerk.config.fields import Fractional
from tarifwerk.config.lives import ACTIVE
from tarifwerk.config.metadata import LINEAR_METHODS

from ..arrays import Floats, Whole
from ..mortality.table import Mortality
from .factored import Factored, Rows, Term
from .lives import ALIVE, Lives, Transition
from .payments import DIES_FIRST, STATUSES, holds
from .times import SAME_DAY, Alike, Times, floor, fraction

Side = Literal["before", "after"]  # that day's moves


class InState(NamedTuple):
    """For one of x's states, by model point and date."""

    at_step: Floats  # its probability at the start of the date's step, after two axes: x alive, y alive
    px: Floats  # survival from then
    py: Floats


class Probabilities:
    def __init__(self, lives: Lives, fractional: Fractional, model_points: pl.DataFrame, yearly: bool = False) -> None:
        """Steps end where moves can be made, until the last is past. With `yearly`, also on every anniversary."""
        self.lives, self.fractional, self._points = lives, fractional, model_points
        self._steps_a_year = {1, *(move.times_a_year for move in lives.moves)}
        last_move = pl.max_horizontal(0, *(move.end - pl.col("year").floor() for move in lives.moves))
        self._last_step: float = np.inf if yearly else model_points.select(last_move.max()).item()
        self.duration: Floats = model_points["year"].to_numpy().astype(float)
        # Steps count from the last anniversary, and all other times from the model point's date.
        self._run = fraction(self.duration)
        self.entry_ages = {life: model_points[f"age_{life}"].to_numpy() for life in ("xy" if lives.y else "x")}
        self.ages: dict[str, Floats] = {
            life: ages
            + self.duration
            + (model_points[f"months_{life}"].to_numpy() / 12 if life in lives.months else 0.0)
            for life, ages in self.entry_ages.items()
        }
        self._all = Alike.of(self._run)
        self._step_ends = np.zeros(1)
        # By step, state, x alive, y alive and model point, after the moves at the step's end.
        self._after = np.zeros((1, len(lives.all_states), 2, 2, model_points.height))
        state = (
            model_points["state"]
            if "state" in model_points.columns
            else pl.repeat(ACTIVE, len(self.duration), eager=True)
        )
        x, y = (model_points["alive"].is_in(["both", life]) & (life in self.ages) for life in "xy")
        places = (state.cast(pl.Enum(lives.all_states)).to_physical(), x.cast(pl.Int8), y.cast(pl.Int8))
        self._after[0][(*(place.to_numpy() for place in places), np.arange(model_points.height))] = 1

    def at_anniversaries(self, years: int) -> dict[tuple[str, str], Floats]:
        """For who is alive and x's state: by year from 0, and by model point. It needs `yearly`."""
        steps = self._step_of(Times(self._all, np.arange(years + 1.0)[None]), "after")[0]
        return {
            (alive, state): self._after[steps, number, int(x), int(y)]
            for alive, (x, y) in ALIVE.items()
            for number, state in enumerate(self.lives.all_states)
        }

    def holds(self, status: str, state: str | None, times: Times, side: Side) -> Floats:
        """By model point and date."""
        total = self._sum(status, state, times, side)
        return np.maximum(total, 0) if len(STATUSES[status]) > 1 else total

    def factored(self, status: str, times: Times) -> Factored | None:
        """The same, where it is a signed sum of products of each life's own survival."""
        if self.lives.moves or (self.fractional in LINEAR_METHODS and "joint" in STATUSES[status]):
            return None
        alive, since = self._after[0, 0], np.zeros((len(times.years), 1))
        weights = {"x": alive[1].sum(axis=0), "y": alive[:, 1].sum(axis=0), "joint": alive[1, 1]}
        lives = {group: "xy" if group == "joint" else group for group in STATUSES[status]}
        needed = [life for life in self.lives.named if any(life in own for own in lives.values())]
        rows = {life: self._shared_survival(life, self.lives.named[life], times, since) for life in needed}
        terms = (
            Term(sign * weights[group], tuple(rows[life] for life in needed if life in lives[group]))
            for group, sign in STATUSES[status].items()
        )
        return Factored(tuple(term for term in terms if term.factors))

    def deaths(self, status: str, state: str | None, edges: Times) -> Floats:
        """That a death ends the status between each date and the next, or that its life dies first there."""
        if not self.lives.moves:
            return self._deaths_within_steps(status, state, edges)
        last = self._since_anniversary(edges).max()
        step_ends = self._all_step_ends(last) if status in DIES_FIRST else self._step_ends_to(last)
        step_ends = step_ends[step_ends < last] - edges.alike.first(self._run)
        dates = np.hstack([edges.years, np.clip(step_ends, edges.years[:, :1], edges.years[:, -1:])])
        order = np.argsort(dates, axis=1, kind="stable")
        pieces = self._deaths_within_steps(status, state, edges.at(np.take_along_axis(dates, order, axis=1)))
        # Summed from the end, so that the rare late deaths keep their digits.
        later = np.pad(np.cumsum(pieces[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
        places = edges.alike.spread(np.argsort(order, axis=1)[:, : edges.years.shape[1]])
        return -np.diff(np.take_along_axis(later, places, axis=1))

    def moved(self, move: Transition, status: str, state: str | None, times: Times) -> Floats:
        """That the move is made on each date, from a state and while a status holds."""
        steps = self._step_of(times, "after") * (self._since_anniversary(times) < self._last_step + SAME_DAY)
        if not steps.any():
            return np.zeros((len(self.duration), steps.shape[1]))
        px, py, shares = self._steps(0, len(self._step_ends) - 1)
        _, moved = self._step(np.moveaxis(self._after[:-1], 0, -2), px, py, shares)
        counted = self._where((state,) if state else move.leaves, status)[..., None, None]
        by_step = (moved[self.lives.moves.index(move)] * counted).sum(axis=(0, 1, 2))
        return np.take_along_axis(np.pad(by_step.T, ((0, 0), (1, 0))), times.alike.spread(steps), axis=1)

    def spouse_survivors(self, times: Times) -> Floats:
        spouse = self.lives.spouse
        assert spouse
        entry_ages = self.entry_ages["x"] + spouse.age_difference
        ages = self.ages["x"][:, None] + spouse.age_difference + times.alike.spread(times.years)
        lx, qx = spouse.table.at(entry_ages[:, None], floor(ages))
        return lx * self._within_year(qx, fraction(ages))

    def _in_states(self, state: str | None, times: Times, steps: Whole) -> Iterator[tuple[Mortality, InState]]:
        since = self._start_of(steps, times)
        py = self._survival("y", self.lives.y, times, since)
        for number, (name, table) in enumerate(self.lives.states.items()):
            if state in (None, name):
                at_step = np.moveaxis(self._after[:, number], 0, -1)
                if self.lives.moves and len(steps) == 1:
                    at_step = at_step[..., steps[0]]
                elif self.lives.moves:
                    at_step = at_step[:, :, np.arange(len(self.duration))[:, None], times.alike.spread(steps)]
                yield table, InState(at_step, self._survival("x", table, times, since), py)

    def _sum(self, status: str, state: str | None, times: Times, side: Side) -> Floats:
        steps, signs = self._step_of(times, side), STATUSES[status]
        terms, less = list[Floats](), list[Floats]()
        for table, (at_step, px, py) in self._in_states(state, times, steps):
            both = at_step[1, 1]
            if "x" in signs:
                terms.append(_weighted(px, both + at_step[1, 0]))
            if "y" in signs:
                terms.append(_weighted(py, both + at_step[0, 1]))
            if "joint" in signs:
                joint = px * py
                if self.fractional in LINEAR_METHODS:
                    joint = joint + self._above_product(table, times, self._start_of(steps, times))
                (terms if signs["joint"] > 0 else less).append(_weighted(joint, both))
        return np.broadcast_to(reduce(sub, less, reduce(add, terms)), (len(self.duration), times.years.shape[1]))

    def _deaths_within_steps(self, status: str, state: str | None, edges: Times) -> Floats:
        starts, ends = edges.at(edges.years[:, :-1]), edges.at(edges.years[:, 1:])
        if status in DIES_FIRST:
            steps = self._step_of(starts, "after")
            deaths = np.zeros((len(self.duration), steps.shape[1]))
            at_starts, at_ends = (self._in_states(state, times, steps) for times in (starts, ends))
            for (_, a), (_, b) in zip(at_starts, at_ends, strict=True):
                x_first, y_first = (a.px - b.px) * (a.py + b.py), (a.py - b.py) * (a.px + b.px)
                deaths += a.at_step[1, 1] * (x_first if DIES_FIRST[status] == "x" else y_first) / 2
        elif self.lives.moves:
            deaths = self._sum(status, state, starts, "after") - self._sum(status, state, ends, "before")
        else:
            deaths = -np.diff(self._sum(status, state, edges, "after"))
        return np.asarray(np.maximum(deaths, 0) * edges.alike.spread(np.diff(edges.years) > SAME_DAY))

    def _within_year(self, qx: Floats, part: Floats) -> Floats:
        """On a birthday no time has passed, which matters where q is 1."""
        part = part * (part >= SAME_DAY)
        return np.asarray((1 - qx) ** part if self.fractional == "constant_force" else 1 - qx * part)

    def _survival(self, life: str, table: Mortality | None, times: Times, since: Floats, slope: bool = False) -> Floats:
        return self._shared_survival(life, table, times, since, slope).at(slice(None)) if table else np.ones((1, 1))

    def _shared_survival(self, life: str, table: Mortality, times: Times, since: Floats, slope: bool = False) -> Rows:
        """l(x + t) / l(x + since), or by how much that falls a year. Beyond a table's end q is 1."""
        alike = Alike.of(times.alike.group, self.ages[life], *[self.entry_ages[life]] * (not table.has_one_path))
        rows, age = times.alike.group[alike.firsts], alike.first(self.ages[life])
        first, last, entry_ages = age + since[rows], age + times.years[rows], alike.first(self.entry_ages[life])
        whole_first, whole_last = floor(first), floor(last)
        (l_first, q_first), (l_last, q_last) = table.at(entry_ages, whole_first), table.at(entry_ages, whole_last)
        found = _ratio(l_last, l_first)
        found[whole_first == whole_last] = 1
        found *= q_last if slope else self._within_year(q_last, last - whole_last)
        found = _ratio(found, self._within_year(q_first, first - whole_first))
        if not slope:
            found[last - first < SAME_DAY] = 1
        return Rows(found, alike.group)

    def _above_product(self, table: Mortality, times: Times, since: Floats) -> Floats:
        """By how much a straight line lies above px py. It bends now, on each anniversary and on each birthday."""
        years = times.alike.spread(times.years) if self.lives.months else times.years
        clocks = [self._run[:, None], *(self.ages[life][:, None] for life in self.lives.months)]
        parts = [fraction(clock + years) for clock in (clocks if self.lives.months else [times.alike.first(self._run)])]
        bulge = reduce(np.minimum, parts, years) * (1 - reduce(np.maximum, parts))
        x, y = (self._survival(life, of, times, since, slope=True) for life, of in (("x", table), ("y", self.lives.y)))
        return np.asarray(x * y * (bulge if self.lives.months else times.alike.spread(bulge)))

    def _since_anniversary(self, times: Times) -> Floats:
        return times.years + times.alike.first(self._run)

    def _start_of(self, steps: Whole, times: Times) -> Floats:
        """Lives are known to be alive on the model point's date, so a step that is running starts anew there."""
        return np.maximum(self._step_ends[steps] - times.alike.first(self._run), 0)

    def _step_of(self, times: Times, side: Side) -> Whole:
        """The last step whose moves have been made."""
        years = self._since_anniversary(times)
        step_ends = self._step_ends_to(years.max())
        return np.maximum(np.searchsorted(step_ends, years + (SAME_DAY if side == "after" else -SAME_DAY)) - 1, 0)

    def _all_step_ends(self, last: float) -> Floats:
        return np.unique(np.concatenate([np.arange(np.ceil(last) * m + 1) / m for m in self._steps_a_year]))

    def _step_ends_to(self, last: float) -> Floats:
        """Follows the lives as far as they are asked for."""
        if (last := min(last, self._last_step)) > self._step_ends[-1] + SAME_DAY:
            done, self._step_ends = len(self._step_ends) - 1, self._all_step_ends(last)
            px, py, shares = self._steps(done, len(self._step_ends) - 1)
            self._after = np.concatenate([self._after, np.empty((len(py), *self._after.shape[1:]))])
            for step in range(len(py)):
                self._after[done + step + 1], _ = self._step(
                    self._after[done + step], px[:, step], py[step], shares[:, step]
                )
        return self._step_ends

    def _steps(self, first: int, stop: int) -> tuple[Floats, Floats, Floats]:
        """By step and model point: survival of x in each state, that of y, and the share who make each move."""
        edges = np.maximum(self._step_ends[first : stop + 1] - self._all.first(self._run), 0)
        starts, ends = edges[:, :-1], Times(self._all, edges[:, 1:])
        shape = (stop - first, len(self.duration))
        lives = [*(("x", table) for table in self.lives.states.values()), ("y", self.lives.y)]
        *px, py = (np.broadcast_to(self._survival(life, table, ends, starts).T, shape) for life, table in lives)
        shares = [self._share(move, self._step_ends[first + 1 : stop + 1, None]) for move in self.lives.moves]
        return np.array(px), py, np.array(shares).reshape(len(shares), *shape)

    def _share(self, move: Transition, step_ends: Floats) -> Floats:
        year = floor(self.duration)
        first, last = self._points.select("year", first=move.start, last=move.end).to_numpy().T[1:] - year
        starts = step_ends - 1 / move.times_a_year
        is_made = (fraction(step_ends * move.times_a_year) == 0) & (step_ends > self._run + SAME_DAY)
        is_made &= (starts > first - SAME_DAY) & (step_ends < last + SAME_DAY)
        rate = move.rates.at(floor(self.ages[move.life] - self._run + starts), floor(year + starts))
        with np.errstate(divide="ignore"):
            return np.asarray(-np.expm1(np.log1p(-rate) / move.times_a_year) * is_made)

    def _where(self, states: tuple[str, ...], *statuses: str) -> Floats:
        """1 for these of x's states, with those alive for whom all the statuses hold."""
        alive = [[all(holds(status, x, y) for status in statuses) for y in (False, True)] for x in (False, True)]
        return np.multiply.outer(np.isin(self.lives.all_states, states), alive).astype(float)

    @cached_property
    def _movers(self) -> list[tuple[Floats, int]]:
        """For each move: who can make it, and the number of the state that it leads to."""
        moves, states = self.lives.moves, self.lives.all_states
        return [(self._where(move.leaves, move.life, move.condition), states.index(move.to)) for move in moves]

    def _step(self, before: Floats, px: Floats, py: Floats, shares: Floats) -> tuple[Floats, list[Floats]]:
        """Deaths, then the moves as listed. Gives the states after them, and those who made each move."""
        staying, arrived, moved = before.copy(), np.zeros_like(before), []
        going_on = staying[: len(px)]
        going_on[:, 0] += going_on[:, 1] * (1 - px[:, None])
        going_on[:, 1] *= px[:, None]
        if self.lives.y:
            going_on[:, :, 0] += going_on[:, :, 1] * (1 - py)
            going_on[:, :, 1] *= py
        for (movers, to), share in zip(self._movers, shares, strict=True):
            moved.append(staying * np.multiply.outer(movers, share))
            staying -= moved[-1]
            arrived[to] += moved[-1].sum(axis=0)
        return staying + arrived, moved


def _weighted(survival: Floats, weight: Floats) -> Floats:
    """At entry and without moves every weight is 1."""
    return survival if weight.shape[1] == 1 and (weight == 1).all() else weight * survival


def _ratio(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, np.inf)
