-- The payments of a projection are worth the members' reserves, and its capital starts from the assets.
-- Reads: checked, summary
select
    summary.*,
    checked.reserve as projected_reserve,
    checked.capital
from summary
left join checked on summary.payment = checked.payment and checked.year = 0
where
    differ(checked.reserve, summary.reserve, summary.benefits + summary.contributions)
    or checked.capital is distinct from summary.assets
