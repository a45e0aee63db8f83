-- Life expectancy is the mean time to death, and the other columns agree with the rates used.
-- Reads: checked, survival_paths
with deaths as (
    select
        mortality,
        entry_age,
        arg_min(qx, age) as first_qx,
        sum(lx * qx * (age - entry_age)) / max(lx) as mean_whole_years
    from survival_paths
    group by mortality, entry_age
)

select checked.*
from checked
left join deaths on checked.mortality = deaths.mortality and checked.age = deaths.entry_age
where
    differ(checked.ex_curtate, deaths.mean_whole_years, checked.ex_complete)
    or differ(checked.ex_complete, deaths.mean_whole_years + 0.5, checked.ex_complete)
    or differ(checked.living_at_or_above / checked.lx, deaths.mean_whole_years + 1, checked.ex_complete)
    or differ(checked.qx, deaths.first_qx, 1)
    or differ(checked.px, 1 - deaths.first_qx, 1)
    or differ(checked.dx / checked.lx, deaths.first_qx, 1)
    or differ(coalesce(1 / checked.one_dies_in, 0), deaths.first_qx, 1)
    -- No more than half can outlive twice the mean.
    or checked.median_remaining > 2 * checked.ex_complete
