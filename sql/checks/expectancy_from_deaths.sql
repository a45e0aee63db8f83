-- Life expectancy is the mean time to death, and the other columns agree with the rates used.
with deaths as (
    select
        mortality,
        entry_age,
        arg_min(qx, age) as first_qx,
        sum(lx * qx * (age - entry_age)) / max(lx) as mean_whole_years
    from survival_paths
    group by mortality, entry_age
)

select part.*
from part
left join deaths on part.mortality = deaths.mortality and part.age = deaths.entry_age
where
    differ(part.ex_curtate, deaths.mean_whole_years, part.ex_complete)
    or differ(part.ex_complete, deaths.mean_whole_years + 0.5, part.ex_complete)
    or differ(part.living_at_or_above / part.lx, deaths.mean_whole_years + 1, part.ex_complete)
    or differ(part.qx, deaths.first_qx, 1)
    or differ(part.px, 1 - deaths.first_qx, 1)
    or differ(part.dx / part.lx, deaths.first_qx, 1)
    or differ(coalesce(1 / part.one_dies_in, 0), deaths.first_qx, 1)
    -- No more than half can outlive twice the mean.
    or part.median_remaining > 2 * part.ex_complete
