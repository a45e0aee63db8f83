-- A year's collected instalments are the contribution and the fee, with the surcharge.
-- Reads: checked
with terms as (
    select
        *,
        list_last(list_value(*columns('^(gross_)?annual_contribution$'))) as yearly
    from checked
)

select *
from terms
where
    differ(
        collected_instalment * coalesce($collected_frequency, frequency) / (1 + $surcharge),
        yearly + $fee,
        yearly + $fee
    )
