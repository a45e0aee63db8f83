-- Each way of grouping the members gives the whole fund.
-- Reads: checked, summary
select
    checked.grouped_by,
    sum(checked.reserve) as reserves,
    any_value(summary.reserve) as fund_reserve
from checked
inner join summary on summary.payment = 'all'
group by checked.grouped_by
having
    sum(checked.members) != any_value(summary.members)
    or differ(reserves, fund_reserve, any_value(summary.benefits + summary.contributions))
