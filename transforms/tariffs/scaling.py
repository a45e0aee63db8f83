"""A published price for another size of benefit. It needs neither polars nor the book."""

from collections.abc import Container, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from tarifwerk.config.dictionary import Table
from tarifwerk.config.errors import BadInput
from tarifwerk.config.metadata import TableMetadata

from .rounding import NOISE, charged, collected

CONTRIBUTION_COLUMNS = ("entry_payment", "annual_contribution", "instalment")
PRICE_BASES = ("charged_", "collected_", "gross_", "")  # a member pays the first that a tariff has


def paid_column(columns: Container[str], price: str) -> str:
    """The one among a tariff's columns that gives a price as the member pays it."""
    return next(basis + price for basis in PRICE_BASES if basis + price in columns)


def price_column(tariff: Table) -> str:
    """What a member pays: the instalment, or without contributions the single premium."""
    return paid_column(tariff.column_names, "instalment" if tariff.metadata["contributions"] else "single_premium")


class _Rule(NamedTuple):
    step: Fraction
    direction: str


class TariffRow:
    """One row of a tariff with its working, and the tariff's metadata.

    Every value is a straight line in the size of the benefits. Where it misses 0, the working says by how much.
    """

    def __init__(self, row: Mapping[str, Any], metadata: TableMetadata) -> None:
        self.row, self.metadata = row, metadata
        self.paying = metadata["contributions"] or {}
        self.entry = self.paying.get("entry", {})
        self.paid = "gross_" if metadata["costs"] else ""  # the prices that a member pays
        self.instalments_a_year = metadata["contribution_frequency"] or row["frequency"]
        self.collected_a_year = metadata.get("collected_frequency") or self.instalments_a_year

    def scale_for_single_premium(self, premium: float) -> float:
        return self._scale_for(premium, self.row[f"{self.paid}single_premium"])

    def _scale_for(self, offered: float, price: float) -> float:
        """`price` is in proportion to the single premium."""
        fixed = price and price * self._fixed_premium(self.paid) / self.row[f"{self.paid}single_premium"]
        if price - fixed <= NOISE * abs(fixed):
            raise BadInput("at these ages the benefits are worth nothing, so no payment buys a finite benefit.")
        if offered <= fixed:
            raise BadInput("so small a payment does not cover the plan's fixed costs. Offer more.")
        return (offered - fixed) / (price - fixed)

    def scale_for_contribution(self, annual: float) -> float:
        if not self.paying or "annual" in self.paying:
            reason = "fixes its contribution" if self.paying else "has no contributions"
            raise BadInput(f"the plan {self.metadata['plan']} {reason}. Give a benefit or a single premium.")
        if "fee" in self.metadata and (annual := annual / (1 + self.metadata["surcharge"]) - self.metadata["fee"]) <= 0:
            raise BadInput("so small a payment does not cover the plan's fee. Offer more.")
        if "amount" in self.entry:
            return self.scale_for_single_premium(self.entry["amount"] + annual * self.row["contribution_annuity"])
        return self._scale_for(annual, self.row[f"{self.paid}annual_contribution"])

    def value(self, column: str, scale: float) -> float:
        """Of a benefit or a cost."""
        return float(self.row[column] * scale + self.row.get(f"fixed_in_{column}", 0.0) * (1 - scale))

    def prices(self, scale: float) -> dict[str, float]:
        found: dict[str, float] = {}
        for prefix in dict.fromkeys(("", self.paid)):
            found |= {prefix + name: value for name, value in self._exact(prefix, scale).items()}
        exact, at_entry = self._exact(self.paid, scale), self.entry.get("instalments", 0)
        if "fee" in self.metadata:
            terms = self.metadata["fee"], self.metadata["surcharge"], self.collected_a_year
            exact["instalment"] = found["collected_instalment"] = collected(exact["annual_contribution"], *terms)
            at_entry = 0
        if self.metadata["exact_step"]:
            rule = _Rule(Fraction(self.metadata["exact_step"]), self.metadata["direction"] or "nearest")
            found |= charged(exact, rule, self.metadata["amount"] * scale, self.collected_a_year, at_entry)
        return found

    def _fixed_premium(self, prefix: str) -> float:
        marker = "fixed_in_" if prefix else "fixed_in_benefit_"
        return float(sum(value for name, value in self.row.items() if name.startswith(marker)))

    def _exact(self, prefix: str, scale: float) -> dict[str, float]:
        premium = self.row[f"{prefix}single_premium"]
        if fixed := self._fixed_premium(prefix):
            scale += fixed * (1 - scale) / premium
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
