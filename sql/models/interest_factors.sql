-- Compound interest. The annuity is summed, not taken from (1 - v^n) / i, so zero interest is ordinary.
with factors as (
    select
        rates.interest,
        terms.years,
        pow(1 + rates.interest, terms.years) as accumulation,
        pow(1 + rates.interest, -terms.years) as discount
    from unnest($rates::double[]) as rates (interest)
    cross join range($longest_term + 1) as terms (years)
)

select
    *,
    sum(if(years > 0, discount, 0)) over (partition by interest order by years) as annuity_certain
from factors
order by interest, years
