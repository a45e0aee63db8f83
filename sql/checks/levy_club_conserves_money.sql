-- A levy club's cash is what it took in and has not spent, and its arrears are what fell due and is unpaid.
-- Reads: checked
with so_far as (
    select
        year,
        cash,
        arrears,
        sum(income - costs - payments) over until_now as not_spent,
        sum(claims * $benefit - docked - payments) over until_now as not_paid,
        sum(income + docked + (claims + 1) * $benefit) over until_now as turnover
    from checked
    window until_now as (order by year)
)

select *
from so_far
where greatest(abs(cash - not_spent), abs(arrears - not_paid)) > 1e-8 * turnover
