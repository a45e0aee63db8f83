-- For the checks: follows some lives step by step through a plan's deaths and moves, from the published tables alone.
-- A state is x's, with who is alive. Each row of `starts` is followed for its `years`, and `elapsed` counts from there.
with recursive step_ends as (
    select distinct cut.step / moves.times_a_year as part
    from moves, unnest(range(1, moves.times_a_year)) as cut (step)
    union
    select 1 as part
),

steps_of_year as (
    select
        row_number() over (order by part) as step,
        count(*) over () as steps,
        lag(part, 1, 0) over (order by part) as opens,
        part as closes
    from step_ends
),

steps as (
    select
        starts.*,
        passed.year * steps_of_year.steps + steps_of_year.step as step,
        starts.year + passed.year + steps_of_year.opens as a,
        starts.year + passed.year + steps_of_year.closes as b
    from starts, unnest(range(starts.years)) as passed (year), steps_of_year
),

survived as (
    select
        steps.start,
        steps.step,
        steps.b - steps.year as elapsed,
        steps.has_x,
        steps.has_y,
        plan_states.state,
        if(
            plan_states.ends, 1,
            survival(steps.exact_x + steps.a, x_a.lx, x_a.qx, steps.exact_x + steps.b, x_b.lx, x_b.qx, $fractional)
        ) as px,
        if(
            plan_states.ends, 1,
            survival(steps.exact_y + steps.a, y_a.lx, y_a.qx, steps.exact_y + steps.b, y_b.lx, y_b.qx, $fractional)
        ) as py
    from steps
    cross join plan_states
    left join survival_paths as x_a
        on
            coalesce(plan_states.mortality, steps.mortality_x) = x_a.mortality and steps.age_x = x_a.entry_age
            and whole_years(steps.exact_x + steps.a) = x_a.age
    left join survival_paths as x_b
        on
            coalesce(plan_states.mortality, steps.mortality_x) = x_b.mortality and steps.age_x = x_b.entry_age
            and whole_years(steps.exact_x + steps.b) = x_b.age
    left join survival_paths as y_a
        on
            steps.mortality_y = y_a.mortality and steps.age_y = y_a.entry_age
            and whole_years(steps.exact_y + steps.a) = y_a.age
    left join survival_paths as y_b
        on
            steps.mortality_y = y_b.mortality and steps.age_y = y_b.entry_age
            and whole_years(steps.exact_y + steps.b) = y_b.age
),

who_lives as (
    select
        x.alive as has_x,
        y.alive as has_y
    from range(2) as x (alive), range(2) as y (alive)
),

-- The moves whose own step ends now, and lies between their dates.
moves_due as (
    select
        steps.start,
        steps.step,
        moves.*,
        steps.b - 1 / moves.times_a_year as opened,
        whole_years(if(moves.life = 'x', steps.exact_x, steps.exact_y) + opened) as age
    from steps
    cross join moves
    where
        part_year(steps.b * moves.times_a_year) = 0
        and opened + [0, steps.exact_x, steps.exact_y][moves.from_clock] > moves.from_years - 1e-9
        and steps.b + [0, steps.exact_x, steps.exact_y][moves.until_clock] < moves.until_years + 1e-9
),

shares as (
    select
        moves_due.start,
        moves_due.step,
        plan_states.state,
        who_lives.has_x,
        who_lives.has_y,
        moves_due.move,
        moves_due.enters,
        moves_due.opened,
        -exp_minus_one(log_survival(yearly_rates.rate) / moves_due.times_a_year) as share
    from moves_due
    inner join yearly_rates
        on
            moves_due.rates = yearly_rates.rates
            and yearly_rates.years = if(yearly_rates.counted_by = 'age', moves_due.age, whole_years(moves_due.opened))
    inner join plan_states on not plan_states.ends and coalesce(moves_due.leaves, plan_states.state) = plan_states.state
    cross join who_lives
    where
        if(moves_due.life = 'x', who_lives.has_x, who_lives.has_y) = 1
        and status_probability(moves_due.holds, who_lives.has_x, who_lives.has_y, who_lives.has_x * who_lives.has_y) = 1
),

-- Each move takes its share of those whom the moves before it have left.
choices as (
    select
        * exclude (share),
        share * coalesce(product(1 - share) over earlier_moves, 1) as probability
    from shares
    window
        earlier_moves as (
            partition by start, step, state, has_x, has_y order by move rows between unbounded preceding and 1 preceding
        )
    union all by name
    select
        start,
        step,
        state,
        has_x,
        has_y,
        product(1 - share) as probability
    from shares
    group by start, step, state, has_x, has_y
),

transitions as materialized (
    select
        survived.start,
        survived.step,
        survived.elapsed,
        survived.state,
        was.has_x as had_x,
        was.has_y as had_y,
        lives.has_x,
        lives.has_y,
        choices.move,
        choices.opened,
        coalesce(choices.enters, survived.state) as enters,
        if(lives.has_x = 1, survived.px, 1 - was.has_x * survived.px)
        * if(lives.has_y = 1, survived.py, 1 - was.has_y * survived.py)
        * coalesce(choices.probability, 1) as probability
    from survived
    inner join who_lives as was
        on
            if(survived.step = 1, survived.has_x = was.has_x and survived.has_y = was.has_y, true)
            and survived.has_x >= was.has_x and survived.has_y >= was.has_y
    inner join who_lives as lives on was.has_x >= lives.has_x and was.has_y >= lives.has_y
    left join choices
        on
            survived.start = choices.start and survived.step = choices.step and survived.state = choices.state
            and lives.has_x = choices.has_x and lives.has_y = choices.has_y
),

followed as (
    select
        start,
        0::bigint as step,
        0::double as elapsed,
        state,
        has_x::bigint as has_x,
        has_y::bigint as has_y,
        state as came_from,
        null::double as move_opened,
        1::double as probability
    from starts

    union all

    select
        transitions.start,
        transitions.step,
        transitions.elapsed,
        transitions.enters as state,
        transitions.has_x,
        transitions.has_y,
        transitions.state as came_from,
        transitions.opened as move_opened,
        sum(followed.probability * transitions.probability) as probability
    from followed
    inner join transitions
        on
            followed.start = transitions.start and followed.step + 1 = transitions.step
            and followed.state = transitions.state
            and followed.has_x = transitions.had_x and followed.has_y = transitions.had_y
    where transitions.probability > 0
    group by all
)

select * from followed
