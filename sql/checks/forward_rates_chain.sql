-- Each discount factor follows from its spot rate, and from the one before by the forward rate.
-- Reads: checked
select *
from checked
window terms as (partition by curve order by years)
qualify
    differ(discount * pow(1 + spot_rate, years), 1, 1)
    or differ(discount, coalesce(lag(discount / (1 + forward_rate)) over terms, 1), discount)
    -- Within a year the forward rate holds, unless a segment's rate holds all the way back.
    or (differ(rate_in_year, forward_rate, 1) and differ(rate_in_year, spot_rate, 1))
