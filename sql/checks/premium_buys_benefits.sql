-- The single premium is worth what the benefits are worth.
with benefits as (
    select
        interest,
        age_x,
        list_sum(list_value(*columns('^benefit_'))) as worth
    from working
)

select
    part.*,
    benefits.worth
from part
positional join benefits
where
    differ(part.single_premium, benefits.worth, benefits.worth)
    or part.interest != benefits.interest
    or part.age_x != benefits.age_x
