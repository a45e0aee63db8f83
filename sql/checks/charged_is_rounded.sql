-- Charged prices lie on the plan's step, next to the exact price and on the side that the plan asks for.
-- Reads: checked
with prices as (
    select
        columns('^(interest|curve)$'),
        age_x,
        unnest(list_value(*columns('^charged_(single_premium|instalment)$'))) / $step as charged_steps,
        unnest(list_value(*columns($rounded_columns))) / $step as exact_steps
    from checked
),

gaps as (
    select
        *,
        charged_steps - exact_steps - case $direction when 'up' then 0.5 when 'down' then -0.5 else 0 end as gap,
        1e-3 + 1e-14 * exact_steps as noise
    from prices
)

select *
from gaps
where abs(gap) > 0.5 + noise or abs(charged_steps - round(charged_steps)) > noise
