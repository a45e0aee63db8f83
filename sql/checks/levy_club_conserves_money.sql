-- A levy club's cash is what it took in and has not spent, and its arrears are what fell due and is unpaid.
-- Reads: checked
-- A table has only the columns that its rules call for.
with ledger as (
    select * from checked
    union all by name
    select
        0 as entry_fees,
        0 as special_levies,
        0 as extra_benefits,
        0 as cash_options,
        0 as refunds
    where false
),

years as (
    select
        *,
        income + coalesce(entry_fees, 0) + coalesce(special_levies, 0) as taken_in,
        claims * $benefit + coalesce(extra_benefits + cash_options, 0) + coalesce(refunds, 0) as due
    from ledger
),

so_far as (
    select
        year,
        cash,
        arrears,
        sum(taken_in - costs - payments) over until_now as not_spent,
        sum(due - docked - payments) over until_now as not_paid,
        sum(taken_in + docked + due + $benefit) over until_now as turnover
    from years
    window until_now as (order by year)
)

select *
from so_far
where greatest(abs(cash - not_spent), abs(arrears - not_paid)) > 1e-8 * turnover
