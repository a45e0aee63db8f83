-- Under constant force a year is a run of like periods. qx and qy become the death rates of one period,
-- and periods_worth adds up the discounted survivors at the periods' starts, per survivor at the year's.
select
    * replace (
        -exp_minus_one(log_survival(qx) / $periods) as qx,
        -exp_minus_one(log_survival(qy) / $periods) as qy,
        geometric_sum(log_survival(qx) + log_survival(qy) - ln(1 + interest), $periods) as periods_worth
    )
from years
