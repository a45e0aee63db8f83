-- A reserve pays for the coming year and leaves next year's reserve for whoever survives it.
-- Reads: policy_years, survival_paths, curve_factors
-- `policy_years` numbers each `policy`: a cell at one rate and in one mode.
with years as (
    select
        policy,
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
    from policy_years
    group by policy, year
),

entry as (
    select months_x as months from policy_years
    union
    select months_y as months from policy_years
),

-- The probability of living through a policy year, for each month of entry.
lives as (
    select
        paths.mortality,
        paths.entry_age,
        entry.months,
        paths.age - paths.entry_age as year,
        survival(
            entry.months / 12, paths.lx, paths.qx, entry.months / 12 + 1, older.lx, older.qx, $fractional
        ) as survives
    from survival_paths as paths
    left join survival_paths as older
        on paths.mortality = older.mortality and paths.entry_age = older.entry_age and paths.age + 1 = older.age
    cross join entry
    where paths.mortality in ($mortality_x, $mortality_y)
),

carried as (
    select
        reserves.*,
        reserves.has_x * coalesce(x.survives, 0) as px,
        reserves.has_y * coalesce(y.survives, 0) as py,
        [px * py, px * (1 - py), (1 - px) * py] as probabilities,
        1 + coalesce(reserves.interest, factors.forward_rate) as accumulation,
        list_dot_product(probabilities, coalesce(later.paid_up, [0, 0, 0])) / accumulation as paid_up,
        list_dot_product(probabilities, coalesce(later.paying, [0, 0, 0])) / accumulation as paying
    from policy_years as reserves
    left join years as later on reserves.policy = later.policy and reserves.year + 1 = later.year
    left join lives as x
        on
            x.mortality = $mortality_x and reserves.age_x = x.entry_age
            and reserves.months_x = x.months and reserves.year = x.year
    left join lives as y
        on
            y.mortality = $mortality_y and reserves.age_y = y.entry_age
            and reserves.months_y = y.months and reserves.year = y.year
    left join curve_factors as factors on reserves.curve = factors.curve and reserves.year = factors.years
)

select row_index
from carried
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
