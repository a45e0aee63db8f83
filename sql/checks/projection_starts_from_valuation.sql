-- The payments of a projection are worth the members' reserves, and its capital starts from the assets.
select
    summary.*,
    part.reserve as projected_reserve,
    part.capital
from summary
left join part on summary.payment = part.payment and part.year = 0
where
    differ(part.reserve, summary.reserve, summary.benefits + summary.contributions)
    or part.capital is distinct from summary.assets
