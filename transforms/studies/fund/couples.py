"""The marriages of a list, and the widows and widowers that they left, against what the tables expect."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ...arrays import Floats
from ...valuation.lives import Lives
from ..members.histories import death_rates


def _expected(members: pl.DataFrame, lives: Lives) -> Floats:
    """Years of marriage, widows and widowers: up to the end of observation, less what follows an exit.

    A couple's survival is straight between whole years.
    """
    pairs, pair = np.unique(members.select("age_x", "age_y").to_numpy(), axis=0, return_inverse=True)
    rates = [death_rates(table)[ages] for table, ages in zip(lives.named.values(), pairs.T, strict=True)]
    qx, qy = (of_life[:, : min(one.shape[1] for one in rates)] for of_life in rates)
    ends = 1 - (1 - qx) * (1 - qy)
    married = np.cumprod(np.insert(1 - ends, 0, 1.0, axis=1), axis=1)[:, :-1]

    def within_a_year(part: Floats | float, cells: tuple[np.ndarray | slice, ...]) -> Floats:
        x, y, alive = qx[cells], qy[cells], married[cells]
        return np.stack(
            [alive * part * rate for rate in (1 - part * ends[cells] / 2, x * (1 - y / 2), y * (1 - x / 2))]
        )

    yearly = within_a_year(1.0, (slice(None),))
    before = np.cumsum(yearly, axis=2) - yearly

    def up_to(time: Floats) -> tuple[Floats, Floats]:
        """The probability that both live so long, and what is expected until then."""
        year = np.minimum(time, qx.shape[1] - 1).astype(np.int64)
        part, cells = np.minimum(time - year, 1), (pair.ravel(), year)
        return married[cells] * (1 - part * ends[cells]), before[:, *cells] + within_a_year(part, cells)

    (_, expected), (both_live, until_exit) = (up_to(members[name].to_numpy()) for name in ("window", "elapsed"))
    is_married = (members["death_x"].is_infinite() & members["death_y"].is_infinite()).to_numpy() & (both_live > 0)
    unobserved = np.divide(expected - until_exit, both_live, np.zeros(expected.shape), where=is_married)
    sums: Floats = (expected - unobserved).sum(axis=1)
    return sums


def couples(groups: Sequence[tuple[pl.DataFrame, Lives]], years_expected: Floats) -> pl.DataFrame:
    """`years_expected` are those of x and of y. What is not marriage is widowhood."""
    members = pl.concat(rows.select("death_x", "death_y", "elapsed") for rows, _ in groups)
    x, y, elapsed = (column.to_numpy() for column in members)
    married = np.minimum(np.minimum(x, y), elapsed)
    marriage, widows, widowers = np.sum([_expected(*group) for group in groups], axis=0)
    lived = [married, *(np.minimum(death, elapsed) - married for death in (x, y))]
    columns = {
        "status": ["joint", "x_after_y", "y_after_x"],
        "actual_cases": np.array([members.height, np.sum(y < x), np.sum(x < y)]),
        "expected_cases": np.array([members.height, widowers, widows]),
        "actual_mean_years": np.mean(lived, axis=1),
        "expected_mean_years": np.append(marriage, years_expected - marriage) / members.height,
    }
    return pl.DataFrame(columns)
