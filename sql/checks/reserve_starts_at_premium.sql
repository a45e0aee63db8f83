-- The reserve for the benefits starts at the single premium.
-- Reads: reserves_at_entry
select *
from reserves_at_entry
where differ(single_premium_reserve, single_premium, single_premium + 1e-2 * $amount)
