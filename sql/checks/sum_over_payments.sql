-- Cells spread over the table agree with a sum over every payment, which uses no commutation column.
-- Reads: spot_legs, survival_paths
-- `spot_legs` has a row for each value of those cells, with the benefit that it claims to be the price of.
-- This is for whole years at a flat rate. sum_over_payments_by_step.sql takes any plan, and four times as long.
with legs as (
    select
        leg,
        mortality_x,
        mortality_y,
        age_x,
        age_y,
        interest,
        frequency,
        timing,
        pay,
        status,
        amounts,
        factors,
        rise,
        growth,
        paid,
        guarantee_years,
        earns_late,
        starts_at::integer as first_year,
        ends_at::integer as stop_year,
        -- Woolhouse's rule weighs the two ends of whole years.
        $fractional = 'woolhouse' and pay = 'annuity' and timing != 'pro_rata' as by_rule
    from spot_legs
),

years as (
    select
        legs.*,
        span.year,
        span.year < legs.first_year + legs.guarantee_years as is_certain,
        if(legs.by_rule and not is_certain, 1, legs.frequency) as periods,
        -- A guaranteed payment is made if the status held when the annuity started.
        if(is_certain, legs.first_year, span.year) as status_year,
        span.year - legs.first_year as years_run,
        (legs.amounts[least(years_run + 1, len(legs.amounts))] + legs.rise * years_run)
        * pow(1 + legs.growth, years_run) * legs.factors[least(span.year + 1, len(legs.factors))] as yearly_amount
    from legs, unnest(range(legs.first_year, legs.stop_year)) as span (year)
),

lives as (
    select
        mortality,
        entry_age,
        age - entry_age as year,
        lx / max(lx) over (partition by mortality, entry_age) as reached,
        qx
    from survival_paths
),

periods as (
    select
        years.*,
        coalesce(x.reached, 0) as reached_x,
        coalesce(y.reached, 0) as reached_y,
        if(years.is_certain, 0, coalesce(x.qx, 1)) as qx,
        if(years.is_certain, 0, coalesce(y.qx, 1)) as qy,
        cut.period / years.periods as a,
        (cut.period + 1) / years.periods as b
    from years
    left join lives as x
        on years.mortality_x = x.mortality and years.age_x = x.entry_age and years.status_year = x.year
    left join lives as y
        on years.mortality_y = y.mortality and years.age_y = y.entry_age and years.status_year = y.year
    cross join unnest(range(years.periods)) as cut (period)
),

-- Three steps and not one, since DuckDB binds an alias again wherever its own step uses it.
each_life as (
    select
        *,
        reached_x * part_year_survival(qx, a, $fractional) as x_at_a,
        reached_x * part_year_survival(qx, b, $fractional) as x_at_b,
        reached_y * part_year_survival(qy, a, $fractional) as y_at_a,
        reached_y * part_year_survival(qy, b, $fractional) as y_at_b,
        $fractional in ('linear_status', 'woolhouse') as is_linear
    from periods
),

both_lives as (
    select
        *,
        if(is_linear, reached_x * reached_y * (1 - a * (qx + qy - qx * qy)), x_at_a * y_at_a) as both_at_a,
        if(is_linear, reached_x * reached_y * (1 - b * (qx + qy - qx * qy)), x_at_b * y_at_b) as both_at_b
    from each_life
),

survival as (
    select
        *,
        status_probability(status, x_at_a, y_at_a, both_at_a) as at_a,
        status_probability(status, x_at_b, y_at_b, both_at_b) as at_b,
        pow(1 + interest, -(year + a)) as discount_a,
        pow(1 + interest, -(year + b)) as discount_b,
        pow(1 + interest, -(year + a + paid / periods)) as discount_claim
    from both_lives
),

payments as (
    select
        leg,
        -- The size that float noise scales with: all that would be paid while anyone lives.
        abs(yearly_amount) * (x_at_a + y_at_a) * greatest(discount_a, discount_b) / periods as size,
        yearly_amount * case
            when status = 'x_before_y' then (x_at_a - x_at_b) * (y_at_a + y_at_b) / 2 * discount_claim
            when status = 'y_before_x' then (y_at_a - y_at_b) * (x_at_a + x_at_b) / 2 * discount_claim
            when pay = 'on_death' then (at_a - at_b) * discount_claim
            when by_rule and not is_certain
                then
                    (at_a * discount_a + at_b * discount_b) / 2
                    + (at_a * discount_a - at_b * discount_b) * if(timing = 'advance', 1, -1) / (2 * frequency)
            when timing = 'advance' then at_a * discount_a / periods
            when timing = 'arrears' then at_b * discount_b / periods
            else (at_a + at_b) / 2 * discount_b / periods
        end * if(earns_late, pow(1 + interest, -1 / frequency), 1) as present_value
    from survival
),

sums as (
    select
        leg,
        sum(present_value) as summed,
        sum(size) as size
    from payments
    group by leg
)

select
    legs.cell,
    legs.column_name,
    legs.published,
    coalesce(sums.summed, 0) as summed
from spot_legs as legs
left join sums on legs.leg = sums.leg
where differ(legs.published, coalesce(sums.summed, 0), coalesce(sums.size, 0) + 1e-3 * list_max(legs.amounts))
