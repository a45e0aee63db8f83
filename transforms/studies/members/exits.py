"""Leaves out of a valuation those who have left, and asks where leaving may not have ended their claims."""

from collections.abc import Mapping

import polars as pl

from ...tariffs.plans import Tariff
from ..list_report import ListReport, places_of, quoted
from .amounts import TO_THE_SPOUSE

# In years. An office closes a dead member's record within this time, and a widow seldom loses her claim in it.
SOON_AFTER_DEATH = 0.25


def in_force(members: pl.DataFrame, tariffs: Mapping[str, Tariff], report: ListReport) -> pl.DataFrame:
    """`members` are histories."""
    gone = members.filter("has_left")
    plans = [
        name for name, one in tariffs.items() if any(leg.on in TO_THE_SPOUSE for leg in one.products[0].plan.benefits)
    ]
    widows = gone.filter(pl.col("plan").is_in(plans), pl.col("death_x").is_finite(), pl.col("death_y").is_infinite())
    report.left_out["left the fund"] += gone.height - widows.height
    report.left_out["a survivor who left after the member's death"] += widows.height
    if gone.height and "exit" in report.other_meanings:
        heading = report.headings["exit"]
        ends_claims, ignored = report.columns_line("exit", heading), report.ignore_line([heading])
        report.refuse(
            widows,
            pl.col("elapsed") - pl.col("death_x") <= SOON_AFTER_DEATH,
            f"the date under {quoted(heading)} follows x's death so soon that it may only close x's record, and it "
            f"would end the survivor's claim. Leave it blank, or write {ignored} if no one has left. "
            f"If her claim did end, write {ends_claims}.",
        )
        report.warnings.append(
            f"{quoted(heading)} is read as the end of every claim, which leaves out {places_of(gone)}, but may be the "
            f"end of service, with a pension still to come. Write {ends_claims} for the first. For the second write "
            f"{ignored}, and give an instalment of 0 where no more is paid."
        )
    return members.filter(~pl.col("has_left"))
