-- Each simulated run of an institute balances in every year, and over all its years together.
-- Reads: checked
with runs as (
    select
        run,
        largest_imbalance,
        reserve,
        paid_in + interest_earned as income,
        annuities + refunds + purchases + costs + charity as outgo
    from checked
)

select *
from runs
where largest_imbalance > 1e-9 or abs(income - outgo - reserve) > 1e-9 * (abs(income) + outgo + abs(reserve))
