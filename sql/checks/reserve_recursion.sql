-- Each reserve pays for the coming year and leaves next year's reserve for whoever survives it.
-- Reads: reserve_years, survival_paths, curve_factors
-- `reserve_years` numbers each `policy`: a cell at one rate and in one mode. For each kind K of reserve it has
-- reserve_K, and the coming year's outgo less income as in_year_K.
with years as (
    select
        policy,
        year,
        -- Next year's reserves in the states both, x and y.
        [
            coalesce(sum(columns('^reserve_(.*)')) filter (where alive = 'both'), 0),
            coalesce(sum(columns('^reserve_(.*)')) filter (where alive = 'x'), 0),
            coalesce(sum(columns('^reserve_(.*)')) filter (where alive = 'y'), 0)
        ] as "later_\1"  -- noqa: RF05
    from reserve_years
    group by policy, year
),

entry as (
    select months_x as months from reserve_years
    union
    select months_y as months from reserve_years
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

carried as (  -- noqa: ST03
    select
        reserves.*,
        reserves.has_x * coalesce(x.survives, 0) as px,
        reserves.has_y * coalesce(y.survives, 0) as py,
        [px * py, px * (1 - py), (1 - px) * py] as probabilities,
        1 + coalesce(reserves.interest, factors.forward_rate) as accumulation,
        list_dot_product(probabilities, coalesce(columns('^later_(.*)'), [0, 0, 0]))
        / accumulation as "carried_\1"  -- noqa: RF05
    from reserve_years as reserves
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

select * from broken_recursions('carried', $amount)
