-- Cells spread over the table agree with a sum over every payment, which follows the lives from step to step.
-- Reads: spot_legs, spot_states, plan_states, survival_paths, yearly_rates, curve_factors
-- `spot_legs` has a row for each value of those cells, with the benefit that it claims to be the price of.
-- A benefit that returns contributions has many rows, each with a level amount. `factors` run by policy year.
-- `spot_states` holds the probabilities of their states at entry, and after each step at whose end moves are made.
with years as (
    select
        spot_legs.*,
        span.year,
        span.year < spot_legs.guarantee_years as is_certain,
        -- Woolhouse's rule weighs the two ends of whole years.
        $fractional = 'woolhouse' and spot_legs.pay = 'annuity' and spot_legs.timing != 'pro_rata'
        and spot_legs.status != 'spouse' and not is_certain as by_rule,
        if(by_rule, 1, spot_legs.frequency) as periods,
        (spot_legs.amounts[least(span.year + 1, len(spot_legs.amounts))] + spot_legs.rise * span.year)
        * pow(1 + spot_legs.growth, span.year) as yearly_amount
    from spot_legs, unnest(range(ceil(spot_legs.ends_at - spot_legs.starts_at - 1e-9)::integer)) as span (year)
),

periods as materialized (
    select
        years.leg,
        years.start,
        years.is_certain,
        years.by_rule,
        years.yearly_amount,
        years.starts_at + years.year + cut.period / years.periods as a,
        least(a + 1 / years.periods, years.ends_at) as b,
        least(b, years.last_death) as covered_to
    from years, unnest(range(years.periods)) as cut (period)
    where a < years.ends_at - 1e-9 and years.pay != 'on_move'
),

steps as (
    select
        start,
        step,
        elapsed as opens,
        lead(elapsed, 1, 'infinity') over (partition by start order by step) as closes
    from spot_states
    group by start, step, elapsed
),

-- A period is cut where moves are made.
pieces as (
    select
        periods.leg,
        periods.start,
        periods.a,
        periods.covered_to,
        first_step.step as first_step,
        last_step.step as last_step,
        unnest(range(first_step.step, last_step.step + 1)) as step
    from periods
    asof inner join steps as first_step on periods.start = first_step.start and periods.a + 1e-9 >= first_step.opens
    asof inner join steps as last_step
        on periods.start = last_step.start and periods.covered_to - 1e-9 >= last_step.opens
    where periods.covered_to > periods.a + 1e-9
),

dates as (
    select
        pieces.*,
        steps.opens,
        sides.is_end,
        if(sides.is_end, least(pieces.covered_to, steps.closes), greatest(pieces.a, steps.opens)) as t,
        -- A linear status runs straight between the nearest anniversaries and birthdays.
        $fractional in ('linear_status', 'woolhouse') and legs.mortality_y != '' as is_linear,
        if(is_linear, least(part_year(t), part_year(legs.exact_x + t), part_year(legs.exact_y + t)), 0) as run,
        1 - greatest(part_year(t), part_year(legs.exact_x + t), part_year(legs.exact_y + t)) as to_run
    from pieces
    inner join steps on pieces.start = steps.start and pieces.step = steps.step
    inner join spot_legs as legs on pieces.leg = legs.leg
    cross join unnest([false, true]) as sides (is_end)
),

knots as (
    select
        * exclude (t, is_linear, run, to_run),
        t - run as t,
        to_run / (run + to_run) as weight
    from dates
    union all
    select
        * exclude (t, is_linear, run, to_run),
        t + to_run as t,
        run / (run + to_run) as weight
    from dates
    where run > 0
),

alive as (
    select
        knots.*,
        legs.status,
        held.state,
        held.has_x,
        held.has_y,
        held.probability * knots.weight as share,
        held.has_x * survival(
            legs.exact_x + knots.opens, x_0.lx, x_0.qx, legs.exact_x + knots.t, x.lx, x.qx, $fractional
        ) as x,
        held.has_y * survival(
            legs.exact_y + knots.opens, y_0.lx, y_0.qx, legs.exact_y + knots.t, y.lx, y.qx, $fractional
        ) as y
    from knots
    inner join spot_legs as legs on knots.leg = legs.leg
    inner join spot_states as held on knots.start = held.start and knots.step = held.step
    inner join plan_states on held.state = plan_states.state
    left join survival_paths as x_0
        on
            coalesce(plan_states.mortality, legs.mortality_x) = x_0.mortality and legs.age_x = x_0.entry_age
            and whole_years(legs.exact_x + knots.opens) = x_0.age
    left join survival_paths as x
        on
            coalesce(plan_states.mortality, legs.mortality_x) = x.mortality and legs.age_x = x.entry_age
            and whole_years(legs.exact_x + knots.t) = x.age
    left join survival_paths as y_0
        on
            legs.mortality_y = y_0.mortality and legs.age_y = y_0.entry_age
            and whole_years(legs.exact_y + knots.opens) = y_0.age
    left join survival_paths as y
        on
            legs.mortality_y = y.mortality and legs.age_y = y.entry_age
            and whole_years(legs.exact_y + knots.t) = y.age
    where not plan_states.ends and coalesce(legs.state, held.state) = held.state and held.has_x + held.has_y > 0
),

piece_ends as (
    select
        leg,
        a,
        status,
        step = first_step as is_first,
        step = last_step as is_last,
        sum(share) / 2 as in_state,
        sum(share * x) filter (where not is_end) as x_a,
        sum(share * x) filter (where is_end) as x_b,
        sum(share * y) filter (where not is_end) as y_a,
        sum(share * y) filter (where is_end) as y_b,
        status_probability(status, x_a, y_a, sum(share * x * y) filter (where not is_end)) as at_a,
        status_probability(status, x_b, y_b, sum(share * x * y) filter (where is_end)) as at_b
    from alive
    group by leg, a, status, step, first_step, last_step, state, has_x, has_y
),

by_period as (
    select
        leg,
        a,
        sum(x_a + y_a) filter (where is_first) as anyone,
        sum(at_a) filter (where is_first) as at_a,
        sum(at_b) filter (where is_last) as at_b,
        sum(case status
            when 'x_before_y' then (x_a - x_b) * ((y_a + y_b) / in_state) / 2
            when 'y_before_x' then (y_a - y_b) * ((x_a + x_b) / in_state) / 2
            when 'spouse' then x_a - x_b
            else at_a - at_b
        end) as deaths
    from piece_ends
    where in_state > 0
    group by leg, a
),

spouses as (
    select
        periods.*,
        legs.* exclude (leg, start),
        coalesce(by_period.anyone, 0) as anyone,
        coalesce(by_period.at_a, 0) as held_a,
        coalesce(by_period.at_b, 0) as held_b,
        coalesce(by_period.deaths, 0) as deaths,
        coalesce(yearly_rates.rate, legs.married) as share_married,
        coalesce(her_a.lx, 0) * part_year_survival(her_a.qx, part_year(legs.exact_x + periods.a), $fractional) as l_a,
        coalesce(her_b.lx, 0) * part_year_survival(her_b.qx, part_year(legs.exact_x + periods.b), $fractional) as l_b
    from periods
    inner join spot_legs as legs on periods.leg = legs.leg
    left join by_period on periods.leg = by_period.leg and periods.a = by_period.a
    left join survival_paths as her_a
        on
            legs.mortality_spouse = her_a.mortality and legs.age_x + legs.age_difference = her_a.entry_age
            and whole_years(legs.exact_x + periods.a) + legs.age_difference = her_a.age
    left join survival_paths as her_b
        on
            legs.mortality_spouse = her_b.mortality and legs.age_x + legs.age_difference = her_b.entry_age
            and whole_years(legs.exact_x + periods.b) + legs.age_difference = her_b.age
    left join yearly_rates
        on
            legs.married_rates = yearly_rates.rates
            and yearly_rates.years = whole_years(if(yearly_rates.counted_by = 'age', legs.exact_x, 0) + periods.a)
),

-- A death starts a spouse's pension, and does not end a guaranteed one.
probabilities as (
    select
        *,
        coalesce(sum(if(l_b > 0, deaths * share_married / l_b, 0)) over earlier, 0) as spouses_left,
        coalesce(sum(deaths) over earlier, 0) as dead,
        if(status = 'spouse', spouses_left * l_a, held_a + if(is_certain, dead, 0)) as at_a,
        if(status = 'spouse', spouses_left * l_b, held_b + if(is_certain, dead + deaths, 0)) as at_b,
        -- The instalments of a period, and how far into it each is due.
        range(if(by_rule, ceil((b - a) * frequency - 1e-9)::integer, 1)) as numbers,
        [
            if(by_rule, least(1 / frequency, b - a - j / frequency), b - a)
            * factors[least(floor(a + j / frequency + 1e-9)::integer + 1, len(factors))]
            for j in numbers
        ] as instalments,
        [least((j + (timing = 'arrears')::integer) / frequency / (b - a), 1) for j in numbers] as lateness,
        if(earns_late, 1 / frequency, 0) as idle
    from spouses
    window earlier as (partition by leg order by a rows between unbounded preceding and 1 preceding)
),

weighed as (
    select
        *,
        list_sum(instalments) as due_in_all,
        list_dot_product(instalments, lateness) as due_late
    from probabilities
),

-- On an anniversary, a payment that closes a period belongs to the year before.
payments as (
    select
        leg,
        yearly_amount,
        (anyone + at_a) * due_in_all as size,
        unnest(case  -- noqa: AL03
            when pay = 'on_death' then [{ 'due': a + paid * (b - a), 'closes': paid_at_end, 'share': deaths }]
            when by_rule
                then [
                    { 'due': a + idle, 'closes': earns_late, 'share': at_a * (due_in_all - due_late) },
                    { 'due': b + idle, 'closes': true, 'share': at_b * due_late }
                ]
            when timing = 'advance'
                then [{ 'due': if(earns_late, b, a), 'closes': earns_late, 'share': at_a * due_in_all }]
            when timing = 'arrears' then [{ 'due': b, 'closes': true, 'share': at_b * due_in_all }]
            else [{ 'due': b, 'closes': true, 'share': (at_a + at_b) / 2 * due_in_all }]
        end, recursive := true)
    from weighed

    union all

    select
        years.leg,
        years.yearly_amount,
        moved.probability as size,
        moved.elapsed as due,
        true as closes,
        moved.probability as share
    from years
    inner join spot_states as moved
        on
            years.start = moved.start and years.enters = moved.state
            and years.year = whole_years(moved.move_opened - years.starts_at)
    where
        moved.elapsed < years.ends_at + 1e-9 and coalesce(years.state, moved.came_from) = moved.came_from
        and coalesce(abs(moved.elapsed - years.only_at) < 1e-9, true)
        and status_probability(years.status, moved.has_x, moved.has_y, moved.has_x * moved.has_y) = 1
),

discounted as (
    select
        payments.*,
        if(
            legs.curve is null,
            pow(1 + legs.interest, -payments.due),
            factors.discount * pow(1 + factors.rate_in_year, factors.years - payments.due)
        ) as discount
    from payments
    inner join spot_legs as legs on payments.leg = legs.leg
    left join curve_factors as factors
        on legs.curve = factors.curve and factors.years = whole_years(payments.due - if(payments.closes, 2e-9, 0))
),

sums as (
    select
        leg,
        sum(yearly_amount * share * discount) as summed,
        -- The size that float noise scales with: all that would be paid while anyone lives.
        sum(abs(yearly_amount) * size * discount) as size
    from discounted
    group by leg
)

select
    legs.cell,
    legs.column_name,
    legs.published,
    coalesce(sum(sums.summed), 0) as summed
from spot_legs as legs
left join sums on legs.leg = sums.leg
group by legs.cell, legs.column_name, legs.published
having
    differ(
        legs.published, coalesce(sum(sums.summed), 0), coalesce(sum(sums.size), 0) + 1e-3 * max(list_max(legs.amounts))
    )
