-- Keys are unique and in ascending order.
-- Reads: checked_keys
with keyed as (
    select struct_pack(*columns(*)) as this_key from checked_keys
)

select
    row_number() over () - 1 as row_index,
    this_key,
    lag(this_key) over () as previous_key
from keyed
qualify this_key <= previous_key
