"""The historical ways to a tariff that spare the full sums."""

import numpy as np
import polars as pl

from tarifwerk.config.errors import BadInput
from tarifwerk.config.plans import REVERSIONS, Plan
from tarifwerk.config.studies.audits import Shortcut

from ...tariffs.dates import start_of, years_to
from ...tariffs.legs import instalments_a_year
from ...tariffs.products import Product
from ...valuation.by_commutation import CommutationValuer
from ...valuation.certain import annuity_certain, discount
from ...valuation.grid_axes import GridAxes
from ...valuation.payments import Span
from ...valuation.valuer import Valuer

OEDER_CONSTANTS = {"oeder": (0.1, 1.0), "oeder_repaired": (0.032, 0.88)}


def refuse_unfit_plan(shortcut: Shortcut, product: Product) -> None:
    plan = product.plan
    pension, paying = plan.benefits[0], plan.contributions
    varies = pension.until or pension.step or pension.growth or pension.guarantee_years or pension.returns_premium
    is_pension = len(plan.benefits) == 1 and pension.pay == "annuity" and not varies
    is_pension &= len(pension.amounts) == 1 and product.lives.has_whole_years and (not paying or paying.is_level)
    if shortcut.method == "mean_duration" and not plan.y:
        fits = is_pension
        fits &= not paying or bool(paying.until and not paying.entry and paying.annual is None)
        needs = (
            "one level annuity for the rest of one life, and contributions, if any, with `until` and no entry payment"
        )
    else:
        fits = is_pension and pension.on in REVERSIONS and not pension.start
        fits &= not paying or (paying.on == "joint" and not paying.until and paying.annual is None)
        needs = "one level annuity on y_after_x or x_after_y, and contributions, if any, for as long as both live"
    if not fits:
        raise BadInput(f"the shortcut {shortcut.method} needs a plan with {needs}. Choose another plan, or a `path`.")


def shortcut_prices(valuer: Valuer, plan: Plan, shortcut: Shortcut) -> pl.DataFrame:
    """The valuer's keys, with the charged single premium and, given contributions, the charged instalment."""
    by_durations = _mean_marriage if plan.y else _mean_duration
    frame = (by_durations if shortcut.method == "mean_duration" else _oeder)(valuer, plan, shortcut)
    if plan.contributions:
        return frame.with_columns(charged_instalment=pl.col("yearly") / instalments_a_year(plan.contributions))
    return frame


def _oeder(valuer: Valuer, plan: Plan, shortcut: Shortcut) -> pl.DataFrame:
    """With yearly annuities in arrears and W = a(y) − a(xy): W − a at once, or W / (a(xy) + b) a year."""
    usual_a, usual_b = OEDER_CONSTANTS[shortcut.method]
    a, b = usual_a if shortcut.a is None else shortcut.a, shortcut.b or usual_b
    widowhood, marriage = (valuer.annuity(on, Span(), 1, "arrears") for on in (plan.benefits[0].status, "joint"))
    premium = (widowhood - a).clip(lower_bound=0.0)
    financed = premium if shortcut.method == "oeder_repaired" else widowhood
    return valuer.keys().with_columns(
        charged_single_premium=premium * plan.largest_amount, yearly=financed / (marriage + b) * plan.largest_amount
    )


def _without_interest(valuer: Valuer) -> CommutationValuer:
    """Its annuities count years, with every status straight between whole years as the old books had it."""
    return CommutationValuer(valuer.lives, GridAxes((0.0,), (1,), ("advance",), "linear_status"), valuer.model_points)


def _as_counted(means: dict[str, pl.Series], shortcut: Shortcut) -> dict[str, pl.Series]:
    if not shortcut.whole_numbers:
        return means
    return {name: (values + 0.5 + 1e-9).floor().clip(lower_bound=1) for name, values in means.items()}


def _mean_marriage(valuer: Valuer, plan: Plan, shortcut: Shortcut) -> pl.DataFrame:
    """Every couple pays for the mean marriage, and then the pension runs for the mean widowhood. Both in arrears."""
    counter, statuses = _without_interest(valuer), {"marriage": "joint", "widowhood": plan.benefits[0].status}
    means = {f"years_of_{name}": counter.annuity(on, Span(), 1, "pro_rata") for name, on in statuses.items()}
    frame = valuer.keys().with_columns(
        **{name: valuer.for_each_mode(years) for name, years in _as_counted(means, shortcut).items()}
    )
    marriage, widowhood = map(pl.col, means)
    premium = plan.largest_amount * discount(marriage) * annuity_certain(widowhood, pl.col("frequency"))
    often = instalments_a_year(plan.contributions) if plan.contributions else 1
    return frame.with_columns(charged_single_premium=premium, yearly=premium / annuity_certain(marriage, often))


def _mean_duration(valuer: Valuer, plan: Plan, shortcut: Shortcut) -> pl.DataFrame:
    """The pension runs for the life expectancy, and the mean number of contributors pays throughout."""
    counter = _without_interest(valuer)
    entrants = pl.Series(
        [valuer.lives.x.path_from(age)["lx"][0] for age in valuer.model_points["age_x"]], dtype=pl.Float64
    )
    start = counter.years(start_of(plan.benefits[0]))
    reach = counter.survival_probability("x", start)
    term = np.maximum(counter.years(years_to(plan.contributions.until if plan.contributions else None)), 1)
    counted = {
        "duration": (counter.annuity("x", Span(start), 1, "pro_rata") / reach).fill_nan(0.0),
        "contributors": entrants * counter.annuity("x", Span(0, term), 1, "advance") / pl.Series(term),
    }
    of_model_points = _as_counted(counted, shortcut) | {"entrants": entrants, "pensioners": entrants * reach}
    of_model_points |= {"start": pl.Series(start), "term": pl.Series(term)}
    frame = valuer.keys().with_columns(
        **{name: valuer.for_each_mode(values) for name, values in of_model_points.items()}
    )

    per_member = discount(pl.col("start")) / pl.col("entrants")
    pension = annuity_certain(pl.col("duration"), pl.col("frequency"), pl.col("timing") == "advance")
    frame = frame.with_columns(
        charged_capital=plan.largest_amount * pl.col("pensioners") * pension,
        fair_capital=plan.largest_amount * pl.lit(valuer.annuity("x", Span(start))) / per_member,
    ).with_columns(charged_single_premium=pl.col("charged_capital") * per_member)
    if not (paying := plan.contributions):
        return frame
    in_advance = pl.lit(paying.timing == "advance" and not paying.invested)
    paid_in = pl.col("contributors") * annuity_certain(pl.col("term"), instalments_a_year(paying), in_advance)
    return frame.with_columns(yearly=pl.col("charged_single_premium") * pl.col("entrants") / paid_in)
