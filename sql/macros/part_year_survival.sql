-- The probability of living through the first t of a year. Beyond a table's end q is null, and counts as 1.
create macro part_year_survival(q, t, fractional) as (
    if(fractional = 'constant_force', pow(1 - coalesce(q, 1), t), 1 - t * coalesce(q, 1))
)
