-- The assurance that belongs to a whole-life annuity, by A = 1 - d a for payments in advance: a capital
-- of 1 pays interest while the status lasts and is itself paid out when the status ends.
create macro implied_assurance(annuity, i, m, timing, fractional) as (
    case
        -- Woolhouse's rule leads back to the yearly annuity; deaths are then uniformly distributed.
        when fractional = 'woolhouse' and timing != 'pro_rata'
            then
                (1 - i / (1 + i) * (annuity + (m + if(timing = 'advance', -1, 1)) / (2 * m)))
                * geometric_sum(ln(1 + i), m) / m
        else 1 + m * exp_minus_one(-ln(1 + i) / m) * case timing
            when 'advance' then annuity
            when 'arrears' then annuity + 1 / m
            else (2 * annuity + 1 / m) / (1 + pow(1 + i, -1 / m))
        end
    end
)
