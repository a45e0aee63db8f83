-- A track is the run of ages that a couple passes through while both live. Couples on the same two
-- paths with the same age gap share one, so two plain tables need a track for each gap only.
with entries_x as (
    select
        path,
        age
    from survivors_x
    where is_entry and age between $first_x and $last_x
),

entries_y as (
    select
        path,
        age
    from survivors_y
    where is_entry and age between $first_y and $last_y
),

tracks as (
    select
        row_number() over (order by x.path, y.path, x.age - y.age)::integer as track,
        x.path as path_x,
        y.path as path_y,
        x.age - y.age as gap,
        min(x.age) as first_age_x
    from entries_x as x
    cross join entries_y as y
    group by x.path, y.path, x.age - y.age
)

select
    tracks.track,
    x.age as age_x,
    y.age as age_y,
    (x.age + y.age) / 2 as mean_age,
    x.lx * y.lx as survivors,
    x.qx,
    y.qx as qy,
    x.is_entry and y.is_entry as is_entry
from tracks
inner join survivors_x as x on tracks.path_x = x.path and tracks.first_age_x <= x.age
inner join survivors_y as y on tracks.path_y = y.path and x.age - tracks.gap = y.age
order by tracks.track, x.age
