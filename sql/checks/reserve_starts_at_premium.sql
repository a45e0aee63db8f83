-- The reserve for the benefits starts at the single premium. So does the gross one, where there are no contributions.
-- Reads: at_entry
select row_index
from at_entry
where
    differ(single_premium_reserve, single_premium, single_premium + 1e-2 * $amount)
    or (contribution_reserve is null and differ(coalesce(gross_reserve, premium), premium, premium + 1e-2 * $amount))
order by row_index
