-- The life table, with a row for each entry age.
with paths as (
    select
        *,
        coalesce(lead(lx) over (partition by path order by age), 0) as next_lx,
        coalesce(sum(lx) over older_ages, 0) as living_above
    from survivors
    where mortality_id = $mortality_id
    window older_ages as (partition by path order by age desc rows between unbounded preceding and 1 preceding)
),

-- The year in which the survivors fall to half, and how far into it.
medians as (
    select
        entries.age,
        arg_min(
            later.age - entries.age + (later.lx - entries.lx / 2) / (later.lx - later.next_lx), later.age
        ) as median_remaining
    from paths as entries
    inner join paths as later
        on entries.path = later.path and entries.age <= later.age and entries.lx / 2 >= later.next_lx
    where entries.is_entry
    group by entries.age
)

select
    $mortality as mortality,
    paths.age,
    paths.lx,
    -- Given survivors yield whole deaths by subtraction; given rates keep more digits by multiplication.
    if($given_as_survivors, paths.lx - paths.next_lx, paths.lx * paths.qx) as dx,
    paths.qx,
    1 - paths.qx as px,
    paths.lx + paths.living_above as living_at_or_above,
    1 / nullif(paths.qx, 0) as one_dies_in,
    paths.living_above / paths.lx as ex_curtate,
    paths.living_above / paths.lx + 0.5 as ex_complete,
    medians.median_remaining
from paths
inner join medians on paths.age = medians.age
where paths.is_entry
order by paths.age
