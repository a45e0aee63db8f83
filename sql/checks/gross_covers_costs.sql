-- The gross single premium is worth the benefits and all costs.
with costs as (
    select list_sum(list_value(*columns('^cost_'))) as worth from working
)

select
    part.*,
    costs.worth
from part
positional join costs
where differ(part.gross_single_premium, part.single_premium + costs.worth, part.gross_single_premium)
