-- The sum of exp(z j / m) over j = 0 .. m - 1.
create macro geometric_sum(z, m) as (case when z = 0 then m else exp_minus_one(z) / exp_minus_one(z / m) end)
