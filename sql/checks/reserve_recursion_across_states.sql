-- In cells spread over the table, a reserve pays for the coming year and leaves next year's reserve in each state.
-- Reads: spot_reserves, next_states, curve_factors
-- `spot_reserves` numbers each `policy`, and each `start` whose states a year later are in `next_states`.
with carried as (
    select
        reserves.row_index,
        sum(next_states.probability * later.single_premium_reserve) as paid_up,
        sum(next_states.probability * later.contribution_reserve) as paying
    from spot_reserves as reserves
    inner join next_states on reserves.start = next_states.start and next_states.elapsed = 1
    inner join spot_reserves as later
        on
            reserves.policy = later.policy and reserves.year + 1 = later.year and next_states.state = later.state
            and next_states.has_x = later.has_x and next_states.has_y = later.has_y
    group by reserves.row_index
),

discounted as (
    select
        reserves.*,
        1 + coalesce(reserves.interest, factors.forward_rate) as accumulation,
        coalesce(carried.paid_up, 0) / accumulation as paid_up,
        coalesce(carried.paying, 0) / accumulation as paying
    from spot_reserves as reserves
    left join carried on reserves.row_index = carried.row_index
    left join curve_factors as factors on reserves.curve = factors.curve and reserves.year = factors.years
)

select row_index
from discounted
where
    differ(single_premium_reserve, benefits_in_year + paid_up, single_premium_reserve + $amount)
    or (
        $has_contributions
        and differ(
            contribution_reserve,
            benefits_in_year - contributions_in_year + paying,
            single_premium_reserve + abs(contribution_reserve) + abs(contributions_in_year) + $amount
        )
    )
order by row_index
