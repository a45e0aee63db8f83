-- Each life's years are those of its marriage and of its widowhood, and no more are widowed than have died.
-- Reads: checked, lives
with marriage as (
    select * from checked
    where status = 'joint'
)

select checked.*
from checked
left join marriage on true
left join lives as survivor on left(checked.status, 1) = survivor.life
left join lives as partner on right(checked.status, 1) = partner.life
where
    checked.status != 'joint'
    and (
        checked.actual_cases > partner.actual_deaths
        or differ(
            marriage.actual_cases * (marriage.actual_mean_years + checked.actual_mean_years),
            survivor.years_lived,
            survivor.years_lived
        )
    )
