-- Each account of a test against experience is given for 100 of benefits, and no more than all of it is still expected.
with paid_out as (
    select present_value as benefits from part
    where account = 'benefits'
)

select part.*
from part
left join paid_out on true
where
    differ(coalesce(part.per_100 * paid_out.benefits / 100, part.present_value), part.present_value, part.present_value)
    or (part.per_100 is null) is distinct from (paid_out.benefits = 0)
    or part.still_expected > part.present_value * (1 + 1e-9)
