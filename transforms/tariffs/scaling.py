"""A published price for another size of benefit. It needs neither polars nor the book."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from tarifwerk.config.errors import BadInput
from tarifwerk.config.metadata import TableMetadata

from .rounding import NOISE, charged

CONTRIBUTION_COLUMNS = ("entry_payment", "annual_contribution", "instalment")


class _Rule(NamedTuple):
    step: Fraction
    direction: str


class TariffRow:
    """One row of a tariff with its working, and the tariff's metadata.

    All benefits and costs scale together. An entry amount or a contribution that the plan fixes stays.
    """

    def __init__(self, row: Mapping[str, Any], metadata: TableMetadata) -> None:
        self.row, self.metadata = row, metadata
        self.paying = metadata["contributions"] or {}
        self.entry = self.paying.get("entry", {})
        self.paid = "gross_" if metadata["costs"] else ""  # the prices that a member pays
        self.instalments_a_year = metadata["contribution_frequency"] or row["frequency"]

    def scale_for_single_premium(self, premium: float) -> float:
        return _ratio(premium, self.row[f"{self.paid}single_premium"])

    def scale_for_contribution(self, annual: float) -> float:
        if not self.paying or "annual" in self.paying:
            reason = "fixes its contribution" if self.paying else "has no contributions"
            raise BadInput(f"the plan {self.metadata['plan']} {reason}. Give a benefit or a single premium.")
        if "amount" in self.entry:
            return self.scale_for_single_premium(self.entry["amount"] + annual * self.row["contribution_annuity"])
        return _ratio(annual, self.row[f"{self.paid}annual_contribution"])

    def prices(self, scale: float) -> dict[str, float]:
        found: dict[str, float] = {}
        for prefix in dict.fromkeys(("", self.paid)):
            found |= {prefix + name: value for name, value in self._exact(prefix, scale).items()}
        if self.metadata["exact_step"]:
            rule = _Rule(Fraction(self.metadata["exact_step"]), self.metadata["direction"] or "nearest")
            size, at_entry = self.metadata["amount"] * scale, self.entry.get("instalments", 0)
            found |= charged(self._exact(self.paid, scale), rule, size, self.instalments_a_year, at_entry)
        return found

    def _exact(self, prefix: str, scale: float) -> dict[str, float]:
        premium = self.row[f"{prefix}single_premium"]
        if not self.paying:
            return {"single_premium": premium * scale}
        entry, annual, instalment = (self.row[prefix + name] for name in CONTRIBUTION_COLUMNS)
        more = premium * (scale - 1)
        if "annual" in self.paying:
            entry += more
        elif "amount" in self.entry:
            annual += more / self.row["contribution_annuity"]
            instalment += more / self.row["contribution_annuity"] / self.instalments_a_year
        else:
            entry, annual, instalment = entry * scale, annual * scale, instalment * scale
        if min(entry, annual) < -NOISE * premium:
            raise BadInput("so small a benefit is worth less than the payment that the plan fixes. Ask for more.")
        paid = (max(value, 0.0) for value in (entry, annual, instalment))
        return {"single_premium": premium * scale, **dict(zip(CONTRIBUTION_COLUMNS, paid, strict=True))}


def _ratio(offered: float, price: float) -> float:
    if price <= 0:
        raise BadInput("at these ages the benefits are worth nothing, so no payment buys a finite benefit.")
    return offered / price
