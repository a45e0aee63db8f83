-- In cells spread over the table, each reserve pays for the coming year and leaves next year's reserve in each state.
-- Reads: spot_reserves, next_states, curve_factors
-- `spot_reserves` numbers each `policy`, and each `start` whose states a year later are in `next_states`.
-- Its other columns are those of `reserve_years` in reserve_recursion.sql.
with next_year as (
    select
        reserves.row_index,
        next_states.probability,
        later.* exclude (row_index)
    from spot_reserves as reserves
    inner join next_states on reserves.start = next_states.start and next_states.elapsed = 1
    inner join spot_reserves as later
        on
            reserves.policy = later.policy and reserves.year + 1 = later.year and next_states.state = later.state
            and next_states.has_x = later.has_x and next_states.has_y = later.has_y
),

expected as (
    select
        row_index,
        sum(probability * columns('^reserve_(.*)')) as "later_\1"  -- noqa: RF05
    from next_year
    group by row_index
),

carried as (  -- noqa: ST03
    select
        reserves.*,
        coalesce(columns('^later_(.*)'), 0)
        / (1 + coalesce(reserves.interest, factors.forward_rate)) as "carried_\1"  -- noqa: RF05
    from spot_reserves as reserves
    left join expected on reserves.row_index = expected.row_index  -- noqa: ST11
    left join curve_factors as factors on reserves.curve = factors.curve and reserves.year = factors.years
)

select * from broken_recursions('carried', $amount)
