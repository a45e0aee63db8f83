-- The single premium is worth what the benefits are worth.
-- Reads: checked, working
with benefits as (
    select
        columns('^(interest|curve)$') as rate,
        age_x,
        list_sum(list_value(*columns('^benefit_'))) as worth
    from working
)

select
    checked.*,
    benefits.worth
from checked
positional join benefits
where
    differ(checked.single_premium, benefits.worth, benefits.worth)
    or columns('^(interest|curve)$') != benefits.rate
    or checked.age_x != benefits.age_x
