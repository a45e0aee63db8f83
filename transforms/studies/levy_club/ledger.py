"""A levy club's accounts, from what happens in each of its years."""

from dataclasses import asdict, dataclass

import polars as pl

from tarifwerk.config.studies.levy_clubs import LevyClub


@dataclass
class ClubYear:
    """Columns of the ledger. Stocks are those at the end of the year."""

    members: float = 0
    paying_members: float = 0
    recruits: float = 0
    claims: float = 0
    unlevied_claims: float = 0
    levy: float = 0
    benefit: float = 0
    income: float = 0
    entry_fees: float = 0
    special_levies: float = 0
    docked: float = 0
    extra_benefits: float = 0
    cash_options: float = 0
    refunds: float = 0
    open_promises: float = 0
    # What would fall due beyond the income if nobody joined again.
    deficit_to_come: float = 0

    def due(self, club: LevyClub) -> float:
        return self.claims * float(club.benefit) - self.docked + self.extra_benefits + self.cash_options + self.refunds

    def deficit(self, club: LevyClub) -> float:
        return self.due(club) - self.income * (1 - club.costs) - self.entry_fees - self.special_levies


def ledger_of(club: LevyClub, years: list[ClubYear]) -> pl.DataFrame:
    """Benefits are paid as far as the cash reaches. The rest is owed, and comes first out of later levies."""
    benefit, owed, arrears = float(club.benefit), pl.col("deficit").cum_sum(), pl.col("arrears")

    def beyond_rounding(amount: pl.Expr) -> pl.Expr:
        return pl.when(amount > 1e-9 * benefit).then(amount).otherwise(0.0)

    rows = [asdict(year) | {"due": year.due(club), "deficit": year.deficit(club)} for year in years]
    return (
        pl.DataFrame(rows, dict.fromkeys(rows[0], pl.Float64))
        .with_row_index("year", offset=1)
        .with_columns(costs=pl.col("income") * club.costs, cash=beyond_rounding(-owed), arrears=beyond_rounding(owed))
        .with_columns(
            payments=beyond_rounding(pl.col("due") + arrears.shift(fill_value=0) - arrears),
            queue=pl.col("unlevied_claims") + arrears / benefit,
            promises=pl.col("open_promises") + arrears,
            unfunded=beyond_rounding(owed + pl.col("deficit_to_come")),
        )
    )
