-- A fund's capital moves by income, outgo, expenses and interest alone, and its surplus is what the reserve leaves.
-- Reads: checked, summary
with filled as (
    -- A fund without expenses lacks this column.
    select * from checked
    union all by name
    select 0::double as expenses
    where false
),

years as (
    select
        filled.*,
        lag(filled.capital) over so_far - coalesce(filled.expenses, 0) as capital_before,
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
    or (year > 0 and differ(capital, capital_before + income - outgo + interest_earned, turnover))
