-- The net reserve of a member who pays contributions starts at zero.
-- Reads: checked
select *
from checked
where year = 0 and differ(contribution_reserve, 0, single_premium_reserve + 1e-2 * $amount)
