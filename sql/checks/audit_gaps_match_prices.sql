-- An audit's gap leads from the fair price to the charged one, and is empty only where one of them is lacking.
-- Reads: checked
with filled as (
    -- A plan without contributions lacks these columns.
    select * from checked
    union all by name
    select
        0::double as charged_instalment,
        0::double as fair_instalment,
        0::double as relative_gap_instalment
    where false
),

prices as (
    select
        *,
        unnest([charged_single_premium, charged_instalment]) as charged,
        unnest([fair_single_premium, fair_instalment]) as fair,
        unnest([relative_gap_single_premium, relative_gap_instalment]) as gap
    from filled
)

select *
from prices
where
    case
        when charged is not null and fair > 0 then differ(fair * (1 + gap), charged, fair + charged)
        else gap is not null
    end
