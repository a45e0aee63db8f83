-- Each reserve of a member who pays contributions starts at zero.
-- Reads: at_entry
select row_index
from at_entry
where
    differ(greatest(*columns('^(contribution|gross|zillmer)_reserve$')), 0, premium + 1e-2 * $amount)
    or differ(least(*columns('^(contribution|gross|zillmer)_reserve$')), 0, premium + 1e-2 * $amount)
order by row_index
