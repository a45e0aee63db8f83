"""The whole-life grids: single_life, two_lives and the joint commutation columns beneath them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import polars as pl

from tarifwerk.config.dictionary import declared
from tarifwerk.config.fields import Timing

from ..jobs import Built, Job, Part
from ..mortality.table import Mortality
from ..valuation.chunks import Slice, slices
from ..valuation.grid_axes import Modes
from ..valuation.tracks import Lives
from ..valuation.valuer import Span, Valuer

# Each column is a benefit of 1 for life, in the words of a plan.
SINGLE_LIFE = {"annuity": ("annuity", "x"), "assurance": ("on_death", "x")}
TWO_LIVES = {
    "joint_annuity": ("annuity", "joint"),
    "last_survivor_annuity": ("annuity", "last_survivor"),
    "reversionary_annuity": ("annuity", "y_after_x"),
    "joint_assurance": ("on_death", "joint"),
    "last_survivor_assurance": ("on_death", "last_survivor"),
    "contingent_assurance": ("on_death", "x_before_y"),
}


def _whole_life(valuer: Valuer, columns: Mapping[str, tuple[str, str]]) -> pl.DataFrame:
    for_life = Span()
    return valuer.keys().with_columns(
        (valuer.annuity if pay == "annuity" else valuer.assurance)(status, for_life).alias(name)
        for name, (pay, status) in columns.items()
    )


def single_life(life: Mortality, modes: Modes) -> pl.DataFrame:
    lives = Lives(life, life.ages)
    values = _whole_life(Valuer(lives, modes, lives.cells()), SINGLE_LIFE)
    return values.rename({"age_x": "age"}).with_columns(mortality=pl.lit(life.name))


def life_annuities(
    mortality: Mortality, rates: Sequence[float], frequency: int = 1, timing: Timing = "arrears"
) -> pl.DataFrame:
    modes = Modes(tuple(sorted(rates)), (frequency,), (timing,), "udd")
    return single_life(mortality, modes).select("interest", "age", "annuity")


def _joint_commutation(valuer: Valuer) -> pl.DataFrame:
    rates = pl.DataFrame({"interest": valuer.modes.rates})
    v = 1 / (1 + pl.col("interest"))
    qx, qy = pl.col("qx"), pl.col("qy")
    return (
        rates.join(valuer.points, how="cross", maintain_order="left_right")
        .hstack(valuer.sums("joint").at_entry())
        .with_columns(
            Dxy="discounted",
            Nxy="alive",
            Cxy=v * pl.col("discounted") * (qx + qy - qx * qy),
            Mxy=v * (pl.col("x_dies") + pl.col("y_dies") - pl.col("both_die")),
        )
    )


def _build_single_life(life: Mortality, modes: Modes) -> Built:
    return Built({"single_life": single_life(life, modes)})


def _build_pair(lives: Lives, cut: Slice, parts: Sequence[Part]) -> Built:
    valuer = Valuer(lives, cut.modes, lives.cells(cut.ages_x))
    frames = {"two_lives": _whole_life(valuer, TWO_LIVES)}
    if len(parts) > 1:
        frames["joint_commutation"] = _joint_commutation(valuer)
    names = {key: pl.lit(parts[0].axes[key][0]) for key in ("mortality_x", "mortality_y")}
    return Built({table: frame.with_columns(**names) for table, frame in frames.items()})


def _facts(columns: Mapping[str, tuple[str, str]], modes: Modes) -> dict[str, object]:
    legs = [{"column": name, "pay": pay, "on": status, "amount": 1} for name, (pay, status) in columns.items()]
    return {"fractional": modes.fractional, "legs": legs}


def single_life_jobs(life: Mortality, modes: Modes) -> Iterator[Job]:
    table = declared("single_life", facts=_facts(SINGLE_LIFE, modes))
    for cut in slices(modes, dict.fromkeys(life.ages, 1), life.rates.height):
        part = Part(table, cut.rows, axes={"mortality": [life.name], **cut.modes.axes, "age": life.ages})
        yield Job((part,), partial(_build_single_life, life, cut.modes), life.fingerprint)


def pair_jobs(x: Mortality, y: Mortality, modes: Modes) -> Iterator[Job]:
    lives = Lives(x, x.ages, y, y.ages)
    table = declared("two_lives", facts=_facts(TWO_LIVES, modes))
    for cut in slices(modes, dict.fromkeys(x.ages, len(y.ages)), lives.track_years):
        axes: dict[str, list[Any]] = {"mortality_x": [x.name], "mortality_y": [y.name], **lives.axes(cut.ages_x)}
        parts = [Part(table, cut.rows, axes=axes | cut.modes.axes)]
        # The joint columns are the sums that the grid needs anyway. A rate's first slice writes them.
        if cut.modes.of_one_rate[0] == modes.of_one_rate[0]:
            rows = cut.rows // len(cut.modes.of_one_rate)
            parts.append(Part(declared("joint_commutation"), rows, axes=axes | {"interest": [*cut.modes.rates]}))
        yield Job(tuple(parts), partial(_build_pair, lives, cut, parts), lives.recipe)
