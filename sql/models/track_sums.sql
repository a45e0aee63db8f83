-- The commutation sums behind every price. While each life's survivors run straight, a joint year is
-- 1 - t (qx + qy) + t^2 qx qy, so the sums of D, D qx, D qy and D qx qy give every payment mode.
-- One life is a couple whose y never dies.
--   growth     benefits grow by this rate, which acts as less interest
--   rising     each year counts as often as its age, for benefits that rise by a step
--   periods    above 1 under constant force: the year is cut into that many like periods, D is
--              summed over their starts, and qx and qy become a period's rates
--   direction  -1 sums from an age to the end, +1 from the start to that age
with years as (
    select
        rates.interest,
        tracks.*,
        tracks.survivors * pow((1 + $growth) / (1 + rates.interest), tracks.mean_age) as discounted,
        case when $periods > 1 then log_survival(tracks.qx) end as log_px,
        case when $periods > 1 then log_survival(tracks.qy) end as log_py
    from tracks
    cross join (select unnest($rates::double[]) as interest) as rates
),

periods as (
    select
        interest,
        track,
        mean_age,
        discounted,
        discounted * if($rising, mean_age, 1) * case
            when $periods > 1 then geometric_sum(log_px + log_py - ln(1 + interest), $periods)
            else 1
        end as weight,
        case when $periods > 1 then -exp_minus_one(log_px / $periods) else qx end as period_qx,
        case when $periods > 1 then -exp_minus_one(log_py / $periods) else qy end as period_qy
    from years
)

select
    discounted,
    sum(weight) over along_track as alive,
    sum(weight * period_qx) over along_track as x_dies,
    sum(weight * period_qy) over along_track as y_dies,
    sum(weight * period_qx * period_qy) over along_track as both_die
from periods
window along_track as (partition by interest, track order by mean_age * $direction rows unbounded preceding)
order by interest, track, mean_age
