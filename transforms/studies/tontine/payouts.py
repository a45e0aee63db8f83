"""Prices a tontine: the total at which the stakes equal the value of all payments, and what each survivor gets."""

import numpy as np
import polars as pl

from tarifwerk.config.errors import BadInput
from tarifwerk.config.studies.tontines import Tontine

from ...arrays import Floats, sum_in_order
from ...mortality.table import Mortality
from ...tariffs.grids import life_annuities
from ...valuation.certain import annuity_certain, discount
from .classes import CLASS, Classes

KEY = ["interest", *CLASS]
year, survivors = pl.col("year"), pl.col("survivors")


def _a_year_before(column: str, at_first: pl.Expr | float) -> pl.Expr:
    return pl.when(year == 1).then(at_first).otherwise(pl.col(column).shift())


def _of_entrants(section: Tontine, mortality: Mortality, classes: Classes, rates: tuple[float, ...]) -> pl.DataFrame:
    """A row for each rate, class, entry age and year."""
    prices = life_annuities(mortality, rates).select(
        "interest",
        own_age=pl.col("age").cast(pl.Int64),
        life_annuity=section.stake * section.annuity_share / pl.col("annuity"),
    )
    return (
        classes.terms.join(classes.entrants, on=CLASS)
        .with_columns(year=pl.int_ranges(1, pl.col("last_year") + 1))
        .explode("year")
        .join(classes.survival, on=["own_age", "year"], how="left")
        .with_columns(pl.col("alive").fill_null(0.0))
        .join(prices, on="own_age")
        .sort(*KEY, "own_age", "year")
    )


def _of_classes(section: Tontine, entrants: pl.DataFrame) -> pl.DataFrame:
    """`worth` is the present value of the payout that a total of 1 a year gives, with any years saved up for it."""
    living, term = pl.col("entrants") * pl.col("alive"), pl.col("term")
    saved_since = (year - 1) // section.every * section.every
    is_paid = (year <= term.ceil()) & ((year % section.every == 0) | (year == term.ceil()))
    worth = discount(saved_since) * annuity_certain(pl.min_horizontal(year, term) - saved_since)
    return (
        entrants.group_by(*KEY, "term", "years", "year")
        .agg(
            survivors=sum_in_order(living),
            life_annuity=sum_in_order(living / sum_in_order(living) * pl.col("life_annuity")).fill_nan(0.0),
            first_life_annuity=sum_in_order(pl.col("entrants") / pl.col("members") * pl.col("life_annuity")),
        )
        .sort(*KEY, "year")
        .with_columns(
            tontine=(year == 1).cum_sum() - 1,
            deaths=_a_year_before("survivors", pl.col("members")) - survivors,
            discount=discount(year),
            worth=pl.when(is_paid).then(worth).otherwise(0.0),
        )
    )


def _paid(section: Tontine, years: pl.DataFrame, totals: Floats) -> pl.DataFrame:
    """Each survivor's `share`, what is `refundable` after it, and the `refund` for a death in the year."""
    total = pl.lit(pl.Series(totals)).gather(pl.col("tontine"))
    share = total * pl.col("worth") / pl.col("discount") / survivors.clip(lower_bound=1)
    years = years.with_columns(total=total, share=share.clip(upper_bound=section.cap) if section.cap else share)
    if not section.refunds:
        return years.with_columns(refund=0.0)
    refundable = section.tontine_stake - pl.col("share").cum_sum().over("tontine")
    years = years.with_columns(refundable=refundable.clip(lower_bound=0.0))
    return years.with_columns(refund=_a_year_before("refundable", section.tontine_stake))


def _totals(section: Tontine, years: pl.DataFrame) -> Floats:
    """A cap or a refund is priced by bisection, since the cost only rises with the total."""
    first = years.filter(year == 1)
    stakes = first["members"].to_numpy() * section.tontine_stake
    plain: Floats = stakes / first.select(annuity_certain(pl.col("term"))).to_series().to_numpy()
    if not (section.cap or section.refunds):
        return plain

    def is_affordable(totals: Floats) -> np.ndarray:
        payments = survivors.clip(lower_bound=1) * pl.col("share") + pl.col("deaths") * pl.col("refund")
        costs = _paid(section, years, totals).select(payments * pl.col("discount")).to_series()
        return np.asarray(np.bincount(years["tontine"], costs) < stakes)

    # At this total every payout is at the cap.
    boundless = np.full(len(plain), np.finfo(float).max ** 0.5)
    if section.cap and (short := first.filter(is_affordable(boundless))).height:
        interest, age, _ = short.select(KEY).row(0)
        raise BadInput(
            f"at age {age} and the rate {interest:g}, payouts of at most {section.cap:g} cannot spend the stakes. "
            "Raise the cap."
        )
    low, high = np.zeros(len(plain)), plain
    while (is_low := is_affordable(high)).any():
        high = np.where(is_low, 2 * high, high)
    while np.any((low < (middle := (low + high) / 2)) & (middle < high)):
        is_low = is_affordable(middle)
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return high


def tontine_frames(
    section: Tontine, mortality: Mortality, classes: Classes, rates: tuple[float, ...]
) -> dict[str, pl.DataFrame]:
    """By kind of table."""
    entrants = _of_entrants(section, mortality, classes, rates)
    years = _of_classes(section, entrants)
    years = _paid(section, years, _totals(section, years))
    share, refund, factor = pl.col("share"), pl.col("refund"), pl.col("discount")
    frames = {
        "tontine": years.filter(year <= pl.col("years")).with_columns(
            age=pl.col("entry_age") + year,
            multiple=pl.col("members") / survivors,
            payout=share + pl.col("life_annuity"),
        ),
        "tontine_terms": years.group_by(KEY, maintain_order=True).agg(
            pl.col("term", "total").first(),
            life_annuity=pl.col("first_life_annuity").first(),
            unclaimed=sum_in_order(factor * share * (1 - survivors).clip(lower_bound=0)),
            refunds=sum_in_order(factor * refund * pl.col("deaths")),
        ),
    }
    if section.entrants:
        alive = pl.col("alive")
        received = alive * (share + pl.col("life_annuity")) + (_a_year_before("alive", 1.0) - alive) * refund
        frames["tontine_entrants"] = (
            entrants.join(years.drop("life_annuity"), on=[*KEY, "year"], maintain_order="left")
            .with_columns(entry_age="own_age", value=received * factor)
            .group_by("interest", "entry_age", maintain_order=True)
            .agg(
                pl.col("entrants", "life_annuity").first(),
                value_per_100=100 * sum_in_order(pl.col("value")) / section.stake,
            )
        )
    return frames
