-- exp(z) - 1, with all its digits near z = 0.
create macro exp_minus_one(z) as (case when z < -1 then exp(z) - 1 else 2 * exp(z / 2) * sinh(z / 2) end)
