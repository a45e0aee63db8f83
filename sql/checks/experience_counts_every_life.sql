-- Every life of a list has died or still lives, and the deaths by age add up to the totals.
-- Reads: checked, bands
with by_age as (
    select
        life,
        sum(actual_deaths) as actual_by_age,
        sum(expected_deaths) as expected_by_age
    from bands
    group by life
)

select checked.*
from checked
left join by_age on checked.life = by_age.life
where
    checked.lives != checked.still_living + checked.actual_deaths
    or checked.actual_deaths != coalesce(by_age.actual_by_age, 0)
    or differ(checked.expected_deaths, coalesce(by_age.expected_by_age, 0), checked.expected_deaths)
