-- The commutation sums: both the published columns and every price come from here.
-- Under a uniform distribution of deaths, a couple survives t of a year with probability 1 - t (qx + qy) + t^2 qx qy,
-- so the sums of D, D qx, D qy and D qx qy give every payment mode. One life is a couple whose y never dies.
-- `years` holds each track once for each rate of interest.
--   growth    benefits grow by this rate, which acts as less interest
--   rising    each year counts as often as its age, for benefits that rise by a step
--   forward   sum from the track's start up to an age, in place of from that age to its end
with discounted as (
    select
        position,
        qx,
        qy,
        survivors * pow((1 + $growth) / (1 + interest), mean_age) as D,
        D * periods_worth * if($rising, mean_age, 1) as weight,
        if($forward, years_before, 0) as behind,
        if($forward, 0, years_left - 1) as ahead
    from years
),

summed as (
    select
        position,
        behind,
        ahead,
        D,
        sum(weight) over along_track as N,
        sum(weight * qx) over along_track as N_qx,
        sum(weight * qy) over along_track as N_qy,
        sum(weight * qx * qy) over along_track as N_qxqy
    from discounted
    window along_track as (order by position rows between behind preceding and ahead following)
)

select
    D,
    N,
    N_qx,
    N_qy,
    N_qxqy,
    sum(N) over along_track as S,
    sum(N_qx) over along_track as S_qx
from summed
window along_track as (order by position rows between behind preceding and ahead following)
order by position
