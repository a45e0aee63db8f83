-- The probability of living through the first t of a year.
create macro part_year_survival(q, t, fractional) as (if(fractional = 'constant_force', pow(1 - q, t), 1 - t * q))
