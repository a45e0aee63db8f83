-- A reserve pays for the coming year and leaves next year's reserve for whoever survives it.
-- Reads: checked, survival_paths
with filled as (
    -- A plan with one life or no contributions lacks some columns.
    select * from checked
    union all by name
    select
        0 as age_y,
        0::double as contribution_reserve,
        0::double as contributions_in_year
    where false
),

reserves as (
    select
        * replace (coalesce(age_y, 0) as age_y),
        (alive in ('both', 'x'))::integer as has_x,
        (alive in ('both', 'y'))::integer as has_y
    from filled
),

years as (
    select
        interest,
        frequency,
        timing,
        age_x,
        age_y,
        year,
        -- Next year's reserves in the states both, x and y, for each way of paying.
        [
            coalesce(sum(single_premium_reserve) filter (where alive = 'both'), 0),
            coalesce(sum(single_premium_reserve) filter (where alive = 'x'), 0),
            coalesce(sum(single_premium_reserve) filter (where alive = 'y'), 0)
        ] as paid_up,
        [
            coalesce(sum(contribution_reserve) filter (where alive = 'both'), 0),
            coalesce(sum(contribution_reserve) filter (where alive = 'x'), 0),
            coalesce(sum(contribution_reserve) filter (where alive = 'y'), 0)
        ] as paying
    from reserves
    group by interest, frequency, timing, age_x, age_y, year
),

carried as (
    select
        reserves.*,
        reserves.has_x * coalesce(1 - x.qx, 0) as px,
        reserves.has_y * coalesce(1 - y.qx, 0) as py,
        [px * py, px * (1 - py), (1 - px) * py] as probabilities,
        list_dot_product(probabilities, coalesce(later.paid_up, [0, 0, 0])) / (1 + reserves.interest) as paid_up,
        list_dot_product(probabilities, coalesce(later.paying, [0, 0, 0])) / (1 + reserves.interest) as paying
    from reserves
    left join years as later
        on
            reserves.interest = later.interest and reserves.frequency = later.frequency
            and reserves.timing = later.timing and reserves.age_x = later.age_x
            and reserves.age_y = later.age_y and reserves.year + 1 = later.year
    left join survival_paths as x
        on x.mortality = $mortality_x and reserves.age_x = x.entry_age and reserves.age_x + reserves.year = x.age
    left join survival_paths as y
        on y.mortality = $mortality_y and reserves.age_y = y.entry_age and reserves.age_y + reserves.year = y.age
)

select * exclude (has_x, has_y, probabilities)
from carried
where
    differ(single_premium_reserve, benefits_in_year + paid_up, single_premium_reserve + $amount)
    or (
        $has_contributions
        and differ(
            contribution_reserve,
            benefits_in_year - contributions_in_year + paying,
            single_premium_reserve + abs(contribution_reserve) + contributions_in_year + $amount
        )
    )
