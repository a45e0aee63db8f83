-- A valuation's reserves are the members' benefits less their contributions, and its surplus is what the assets leave.
-- Reads: checked, summary
with added as (
    select
        coalesce(payment, 'all') as payment,
        sum(benefits - contributions) as net_value,
        sum(reserve) as reserves
    from checked
    group by rollup (payment)
)

select
    summary.*,
    added.net_value,
    added.reserves
from summary
full join added on summary.payment = added.payment
where
    differ(summary.reserve, coalesce(added.net_value, 0), summary.benefits + summary.contributions)
    or differ(summary.reserve, coalesce(added.reserves, 0), summary.benefits + summary.contributions)
    or (
        summary.assets is not null
        and differ(summary.surplus, summary.assets - summary.reserve, abs(summary.assets) + abs(summary.reserve))
    )
