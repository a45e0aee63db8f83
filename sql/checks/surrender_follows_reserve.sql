-- The surrender value is its share of the reserve less the deduction. Spreading costs changes nothing at entry.
-- Reads: policy_years
with bases as (
    select
        *,
        coalesce(gross_reserve, contribution_reserve, single_premium_reserve) as reserve,
        single_premium_reserve + abs(spread_reserve) + $amount as size
    from policy_years
),

deductions as (
    select
        *,
        least(greatest($deduction_rate * ($amount - reserve), $deduction_min), $deduction_max) as deduction
    from bases
)

select row_index
from deductions
where
    differ(surrender_value, greatest($surrender_share * spread_reserve - deduction, 0), size)
    or (year = 0 and differ(spread_reserve, reserve, size))
order by row_index
