-- The entry payment and contributions are worth the single premium.
-- Reads: checked, working
select
    checked.*,
    working.contribution_annuity
from checked
positional join working
where
    differ(
        checked.entry_payment + checked.annual_contribution * working.contribution_annuity,
        checked.single_premium,
        checked.single_premium + 1e-2 * $amount
    )
    or differ(
        checked.instalment * coalesce($contribution_frequency, checked.frequency),
        checked.annual_contribution,
        checked.annual_contribution
    )
