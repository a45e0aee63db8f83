-- Survivors follow the death rates without a gap, and everyone dies in the end.
-- Reads: checked
select *
from checked
window onwards as (partition by mortality, entry_age order by age)
qualify
    differ(lx * (1 - qx), coalesce(lead(lx) over onwards, 0), lx)
    or age != coalesce(lag(age) over onwards + 1, entry_age)
