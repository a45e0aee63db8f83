-- A fund's capital moves by its payments and interest alone, and its surplus by interest, expenses and new entrants.
-- Reads: checked, summary
--   interest    the one rate that the reserve and the capital earn; null where there is none
with filled as (
    -- Not every fund has these columns.
    select * from checked
    union all by name
    select
        0::double as gain_on_recruits,
        0::double as expenses
    where false
),

years as (
    select
        filled.*,
        coalesce(filled.expenses, 0) as spent,
        lag(filled.capital) over so_far as capital_before,
        lag(filled.capital - filled.reserve) over so_far + coalesce(filled.gain_on_recruits, 0) as surplus_before,
        max(abs(filled.capital) + abs(filled.reserve) + filled.income + filled.outgo) over so_far
        + summary.benefits + summary.contributions as turnover
    from filled
    inner join summary on filled.payment = summary.payment
    where summary.assets is not null
    window so_far as (partition by filled.payment order by filled.year)
)

select *
from years
where
    differ(surplus, capital - reserve, turnover)
    or (
        year > 0
        and (
            differ(capital, capital_before + income - outgo - spent + interest_earned, turnover)
            or ($interest is not null and differ(surplus, surplus_before * (1 + $interest) - spent, turnover))
        )
    )
