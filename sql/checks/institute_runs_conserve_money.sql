-- Each simulated run of an institute balances in every year, and over all its years together.
-- Reads: checked
-- A table has only the columns that its rules call for.
with ledger as (
    select * from checked
    union all by name
    select 0 as withheld
    where false
),

runs as (
    select
        run,
        largest_imbalance,
        reserve,
        paid_in + interest_earned as income,
        annuities + refunds + purchases + costs + coalesce(withheld, 0) + charity as outgo
    from ledger
)

select *
from runs
where largest_imbalance > 1e-9 or abs(income - outgo - reserve) > 1e-9 * (abs(income) + outgo + abs(reserve))
