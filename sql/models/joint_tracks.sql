-- A track is the run of ages that a couple passes through while both live. Couples on the same two
-- paths with the same age gap share one, so two plain tables need a track for each gap only.
with survivors_x as (
    select * from survivors
    where mortality_id = $mortality_id_x
),

survivors_y as (
    select * from survivors
    where mortality_id = $mortality_id_y
),

tracks as (
    select
        row_number() over (order by x.path, y.path, x.age - y.age)::integer as track,
        x.path as path_x,
        y.path as path_y,
        x.age - y.age as gap,
        min(x.age) as first_age_x
    from couples
    inner join survivors_x as x on couples.age_x = x.age and x.is_entry
    inner join survivors_y as y on couples.age_y = y.age and y.is_entry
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
