-- Where the capital earns the valuation's rate, the surplus moves by that and the gain on new entrants alone.
-- Reads: checked, summary
with filled as (
    -- A closed fund lacks this column.
    select * from checked
    union all by name
    select 0::double as gain_on_recruits
    where false
),

years as (
    select
        filled.*,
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
where year > 0 and differ(surplus, surplus_before * (1 + $interest), turnover)
