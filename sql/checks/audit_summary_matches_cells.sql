-- An audit's summary counts the cells of the audit, and gives their lowest, mean and highest gap.
-- Reads: checked, cells
with filled as (
    -- A plan without contributions lacks this column.
    select * from cells
    union all by name
    select 0::double as relative_gap_instalment
    where false
),

gaps as (
    select
        interest,
        frequency,
        timing,
        unnest(['single_premium', 'instalment']) as payment,
        unnest([relative_gap_single_premium, relative_gap_instalment]) as gap
    from filled
),

counted as (
    select
        interest,
        frequency,
        timing,
        payment,
        count(*) as all_found,
        count(*) filter (where gap < -1e-9) as too_low_found,
        min(gap) as lowest_found,
        avg(gap) as mean_found,
        max(gap) as highest_found
    from gaps
    where gap is not null
    group by interest, frequency, timing, payment
)

select
    checked.*,
    counted.* exclude (interest, frequency, timing, payment)
from checked
full join counted
    on
        checked.interest = counted.interest and checked.frequency = counted.frequency
        and checked.timing = counted.timing and checked.payment = counted.payment
where
    checked.cells is distinct from counted.all_found
    or checked.cells_too_low != counted.too_low_found
    or checked.lowest_gap != counted.lowest_found
    or checked.highest_gap != counted.highest_found
    or differ(checked.mean_gap, counted.mean_found, 2 + counted.highest_found)
