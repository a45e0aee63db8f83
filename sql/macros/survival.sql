-- The probability of living from the exact age a to b, from the table's l and q at the two whole ages.
create macro survival(a, l_a, q_a, b, l_b, q_b, fractional) as (
    case
        when b - a < 1e-9 then 1
        when part_year_survival(q_a, part_year(a), fractional) = 0 then 0
        else
            if(whole_years(a) = whole_years(b), 1, coalesce(l_b / l_a, 0))
            * part_year_survival(q_b, part_year(b), fractional) / part_year_survival(q_a, part_year(a), fractional)
    end
)
