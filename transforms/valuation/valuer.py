"""Present values of a plan's payments, for every mode and model point at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, Protocol, Self, cast

import numpy as np
import numpy.typing as npt
import polars as pl
from typing_extensions import TypeVar

from tarifwerk.config.fields import Timing

from ..arrays import Floats
from .grid_axes import GridAxes
from .lives import Lives
from .payments import Payment, Span


class Linear(Protocol):
    """What a valuer gives for a leg: its present values, or its cash flows."""

    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, factor: float | pl.Series, /) -> Self: ...


T = TypeVar("T")
Value = TypeVar("Value", bound=Linear, default=pl.Series)
Payments = tuple[Payment, ...]  # one for each mode of a rate


class Valuer(ABC, Generic[Value]):
    """Sums amount × probability × discount over periods. Every series runs by rate, frequency, timing, model point.

    A model point has the entry ages of `Lives.axes`. It is seen at entry unless it has a `year` since entry and says
    who is `alive` then: both, x, y or none. Without a `state` x is active.
    """

    def __init__(self, lives: Lives, grid_axes: GridAxes, model_points: pl.DataFrame) -> None:
        self.lives, self.grid_axes, self.model_points = lives, grid_axes, model_points
        if "year" not in model_points.columns:
            model_points = model_points.with_columns(year=pl.lit(0, pl.Int32), alive=pl.lit("both"))
        self._model_points = model_points
        self._kept: dict[object, object] = {}
        self.duration: npt.NDArray[Any] = model_points["year"].to_numpy()

    def keys(self) -> pl.DataFrame:
        """The rate, the mode and the model points' own columns, for every row of a result."""
        return self.grid_axes.keys().join(self.model_points, how="cross", maintain_order="left_right")

    def years(self, date: pl.Expr) -> Floats:
        """A date at each model point, from an expression over its ages."""
        return self._model_points.with_columns(date=date.cast(pl.Float64))["date"].to_numpy()

    def for_each_mode(self, of_model_points: pl.Series | np.ndarray) -> pl.Series:
        return pl.concat([pl.Series(of_model_points)] * len(self.grid_axes), rechunk=True)

    def by_frequency(self, of_model_points: Callable[[int], Floats]) -> pl.Series:
        """From values that no rate or timing changes."""
        shape = (self.grid_axes.rate_count, len(self.duration))
        values = {m: np.broadcast_to(of_model_points(m), shape) for m in self.grid_axes.frequencies}
        return self._in_order([values[m] for m, _ in self.grid_axes.of_one_rate])

    @abstractmethod
    def at_entry(self) -> Value:
        """1, paid at entry."""

    def annuity(
        self,
        status: str,
        span: Span,
        frequency: int | None = None,
        timing: Timing | None = None,
        paid: str | None = None,
    ) -> Value:
        """Paid while the status holds. `frequency` and `timing` stand in for each mode's own."""
        modes = self.grid_axes.of_one_rate
        return self._value(status, span, tuple(Payment.of(frequency or m, timing or when, paid) for m, when in modes))

    def assurance(self, status: str, span: Span, paid: str | None = None) -> Value:
        """Paid for the period in which a death ends the status, or in which one life dies first."""
        return self._value(status, span, tuple(Payment.of(m, "on_death", paid) for m, _ in self.grid_axes.of_one_rate))

    @abstractmethod
    def pure_endowment(self, status: str, span: Span) -> Value:
        """Paid at the span's start if the status holds then: nEx."""

    @abstractmethod
    def guaranteed_annuity(self, status: str, span: Span) -> Value:
        """Paid while the status holds, and on after a death that ends it. Exact under every fractional method."""

    @abstractmethod
    def annuity_certain(self, span: Span) -> Value:
        """Paid whoever lives."""

    @abstractmethod
    def _value(self, status: str, span: Span, payments: Payments) -> Value: ...

    @property
    def _annuities(self) -> Payments:
        return tuple(Payment.of(*mode) for mode in self.grid_axes.of_one_rate)

    def _in_order(self, by_mode: list[Floats]) -> pl.Series:
        """From each mode's values, which run by rate and then model point."""
        return pl.Series(np.hstack([values.reshape(self.grid_axes.rate_count, -1) for values in by_mode]).ravel())

    def _once(self, key: object, compute: Callable[[], T]) -> T:
        if key not in self._kept:
            self._kept[key] = compute()
        return cast(T, self._kept[key])
