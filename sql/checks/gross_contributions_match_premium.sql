-- The gross entry payment and contributions are worth the gross single premium.
-- Reads: checked, working
select
    checked.*,
    working.contribution_annuity
from checked
positional join working
where
    differ(
        checked.gross_entry_payment + checked.gross_annual_contribution * working.contribution_annuity,
        checked.gross_single_premium,
        checked.gross_single_premium + 1e-2 * $amount
    )
    or differ(
        checked.gross_instalment * coalesce($contribution_frequency, checked.frequency),
        checked.gross_annual_contribution,
        checked.gross_annual_contribution
    )
