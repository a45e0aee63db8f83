-- The entry payment and contributions are worth the single premium.
select
    part.*,
    working.contribution_annuity
from part
positional join working
where
    differ(
        part.entry_payment + part.annual_contribution * working.contribution_annuity,
        part.single_premium,
        part.single_premium + 1e-2 * $amount
    )
    or differ(
        part.instalment * coalesce($contribution_frequency, part.frequency),
        part.annual_contribution,
        part.annual_contribution
    )
