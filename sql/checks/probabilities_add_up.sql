-- On every anniversary the probabilities of all states add up to 1.
-- Reads: checked
with states as (
    select
        struct_pack(*columns('^(@|age_|months_|year$)')) as anniversary,
        list_sum(list_value(*columns('^[a-z]+_alive$'))) as probability
    from checked
)

select
    anniversary,
    sum(probability) as total
from states
group by anniversary
having differ(total, 1, 1)
