-- Each account of a test against experience is given for 100 of benefits, and no more than all of it is still expected.
-- Reads: checked
with paid_out as (
    select present_value as benefits from checked
    where account = 'benefits'
)

select checked.*
from checked
left join paid_out on true
where
    differ(
        coalesce(checked.per_100 * paid_out.benefits / 100, checked.present_value),
        checked.present_value,
        checked.present_value
    )
    or (checked.per_100 is null) is distinct from (paid_out.benefits = 0)
    or checked.still_expected > checked.present_value * (1 + 1e-9)
