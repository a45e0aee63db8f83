-- Every life of a list has died or still lives, and the deaths by age add up to the totals.
with by_age as (
    select
        life,
        sum(actual_deaths) as actual_by_age,
        sum(expected_deaths) as expected_by_age
    from bands
    group by life
)

select part.*
from part
left join by_age on part.life = by_age.life
where
    part.lives != part.still_living + part.actual_deaths
    or part.actual_deaths != coalesce(by_age.actual_by_age, 0)
    or differ(part.expected_deaths, coalesce(by_age.expected_by_age, 0), part.expected_deaths)
