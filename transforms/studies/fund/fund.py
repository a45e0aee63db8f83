"""A fund as its register and its section give it: the policies, and the basis on which they are valued."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from tarifwerk.config.dictionary import AXIS_MARK
from tarifwerk.config.errors import BadInput, at
from tarifwerk.config.studies.funds import Valuation

from ...tariffs.plans import Tariff
from ...tariffs.products import refuse_extreme_factors
from ...valuation.curves import Curve
from ..list_report import ListReport
from ..members.exits import in_force
from ..members.histories import histories
from ..members.policies import Policies, policies_of
from ..members.variants import refuse_idle_choices, study_curves

MAX_SIMULATED = 20_000_000  # members times runs


@dataclass(frozen=True, eq=False)
class Fund:
    section: Valuation
    members: pl.DataFrame  # file_row, and the register's texts that the results show
    groups: Sequence[Policies]  # of one plan, way of paying and mortality each
    new_entrants: Sequence[Policies]  # a year's
    curves: Sequence[Curve]  # a flat rate is one with no name
    scenarios: Mapping[str, Curve | None]  # None: the valuation's own

    @property
    def all_groups(self) -> list[Policies]:
        return [*self.groups, *self.new_entrants]

    def earned(self, curve: Curve) -> Curve:
        """What the capital earns where the fund is valued on a curve."""
        return Curve("", "forward", tuple(self.section.earned)) if self.section.earned else curve

    @property
    def longest_term(self) -> int:
        return max(policies.product.longest_term for policies in self.all_groups) + 2


def _histories(
    rows: pl.DataFrame, section: Valuation, tariffs: Mapping[str, Tariff], report: ListReport
) -> pl.DataFrame:
    """Each with its plan and way of paying."""
    plan, given = pl.col("plan").fill_null(section.plan) if section.plan else pl.col("plan"), pl.col("payment")
    is_paid_at_once = plan.is_in([name for name, one in tariffs.items() if not one.products[0].plan.contributions])
    pays = pl.max_horizontal(pl.col("^(gross_)?(instalment|annual_contribution)$")).fill_null(0) > 0
    payment = pl.coalesce(
        # Where no contributions are paid, "monthly" speaks of the benefits.
        pl.when(is_paid_at_once, given.is_null() | pl.col("frequency").is_not_null()).then(pl.lit("single_premium")),
        given,
        pl.when(pl.col("in_census") & pays).then(pl.lit("instalment")),
        pl.lit(section.payment, pl.String),
        pl.when("in_census").then(pl.lit("single_premium")),
    )
    cure = "Leave the cell blank, or add them to the plan."
    report.refuse(
        rows,
        pl.col("in_census") & pays & is_paid_at_once,
        f"it gives an instalment, and its plan has no contributions. {cure}",
    )
    rows = rows.with_columns(plan, payment=payment)
    report.refuse(rows, pl.col("plan").is_null(), 'it names no plan. Give one, or add plan = "..." to the section.')
    report.refuse(
        rows,
        pl.col("payment").is_null() & pl.col("plan").is_not_null(),
        'it names no way of paying. Give one under `payment`, or add payment = "instalment" or "single_premium" '
        "to the section.",
        usable=True,
    )
    return histories(rows.with_columns(pl.col("payment").fill_null("instalment")), section, report)


def _new_entrants(section: Valuation, like: pl.DataFrame) -> pl.DataFrame:
    """A register with one row for each kind of new entrant, who joins today."""
    rows = [
        entrant.model_dump()
        | {AXIS_MARK + axis: str(value) for axis, value in entrant.axis_values.items()}
        | {"file_row": number, "place": f"recruits[{number}]", "entry": section.date, "in_census": False}
        | {"count": entrant.per_year}
        for number, entrant in enumerate(section.recruits, 1)
    ]
    return pl.DataFrame(rows, schema={**like.schema, "count": pl.Float64, "place": pl.String})


def _groups(
    members: pl.DataFrame, tariffs: Mapping[str, Tariff], section: Valuation, report: ListReport
) -> Iterator[Policies]:
    for plan, payment in members.select("plan", "payment").unique().sort(pl.all()).iter_rows():
        rows = members.drop("^(by_.*|member|plan)$").filter((members["plan"] == plan) & (members["payment"] == payment))
        yield from policies_of(rows, tariffs[plan], section, report)


def _paying_on_entry(policies: Policies) -> Policies:
    """A new entrant's single premium is still to come."""
    at_once = pl.when(payment="single_premium")
    on_entry = {
        f"{prefix}entry_payment": at_once.then(f"{prefix}single_premium").otherwise(f"{prefix}entry_payment")
        for prefix in ("", "gross_")
    }
    return Policies(policies.product, policies.rows.with_columns(**on_entry))


def _refuse_simulation(section: Valuation, groups: Sequence[Policies]) -> None:
    members = sum(policies.rows["count"].sum() for policies in groups)
    if section.simulation and section.simulation.runs * members > MAX_SIMULATED:
        raise BadInput(
            f"simulation: members times runs is over the limit of {MAX_SIMULATED:,}. "
            f"Take runs = {MAX_SIMULATED // members} or fewer, or remove the simulation."
        )
    for product in (policies.product for policies in groups if section.simulation):
        if product.lives.moves or product.lives.spouse:
            raise BadInput(
                f"simulation: it samples deaths alone, and the plan {product.name} has moves or an unnamed spouse. "
                "Remove the simulation."
            )


def fund_of(
    section: Valuation,
    register: pl.DataFrame,
    tariffs: Mapping[str, Tariff],
    curves: Mapping[str, Curve],
    report: ListReport,
) -> Fund:
    members = in_force(_histories(register, section, tariffs, report), tariffs, report)
    if members.is_empty():
        raise BadInput(f"{report.file}: every member has left by {section.date}. Take an earlier date.")
    with (of_book := ListReport("", section)).gathering_faults():
        joining = _histories(_new_entrants(section, register), section, tariffs, of_book)
        plans = sorted({*members["plan"].unique(), *joining["plan"]})
        refuse_idle_choices(section, [tariffs[name] for name in plans], report)
        groups = list(_groups(members, tariffs, section, report))
        new_entrants = list(map(_paying_on_entry, _groups(joining, tariffs, section, of_book)))
    report.raise_faults()
    _refuse_simulation(section, groups)
    own = study_curves(section, [policies.product for policies in groups + new_entrants], curves)
    scenarios = {
        name: curves[one.curve] if one.curve else None if one.interest is None else Curve.flat(one.interest)
        for name, one in sorted(section.scenarios.items())
    }
    fund = Fund(section, members.select("file_row", "^(by_.*|member|plan)$"), groups, new_entrants, own, scenarios)
    products = {id(policies.product.plan): policies.product for policies in fund.all_groups}.values()
    places = [*(("", curve) for curve in own), ("earned", fund.earned(own[0]))]
    for place, curve in places + [(f"scenarios.{name}", curve) for name, curve in scenarios.items() if curve]:
        with at(place):
            for product in products:
                refuse_extreme_factors(product, curve, max(fund.longest_term, section.years * bool(new_entrants)))
    return fund
