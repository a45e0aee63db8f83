-- In every year, an institute's balances change by exactly its income less its outgo.
-- Reads: checked
-- A table has only the columns that its rules call for.
with ledger as (
    select * from checked
    union all by name
    select 0 as withheld
    where false
),

years as (
    select
        year,
        paid_in + interest_earned as income,
        annuities + refunds + purchases + costs + coalesce(withheld, 0) + charity as outgo,
        class_capital + partial_deposits + reserve + unclaimed as funds,
        class_capital + partial_deposits + abs(reserve) + unclaimed as gross_funds
    from ledger
),

changes as (
    select
        year,
        income,
        outgo,
        funds - lag(funds, 1, 0) over by_year as change_of_funds,
        gross_funds + lag(gross_funds, 1, 0) over by_year + outgo as money_at_stake
    from years
    window by_year as (order by year)
)

select *
from changes
where abs(income - outgo - change_of_funds) > 1e-9 * money_at_stake
