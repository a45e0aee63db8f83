-- The gross entry payment and contributions are worth the gross single premium.
select
    part.*,
    working.contribution_annuity
from part
positional join working
where
    differ(
        part.gross_entry_payment + part.gross_annual_contribution * working.contribution_annuity,
        part.gross_single_premium,
        part.gross_single_premium + 1e-2 * $amount
    )
    or differ(
        part.gross_instalment * coalesce($contribution_frequency, part.frequency),
        part.gross_annual_contribution,
        part.gross_annual_contribution
    )
