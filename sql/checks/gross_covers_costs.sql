-- The gross single premium is worth the benefits and all costs.
-- Reads: checked, working
with costs as (
    select list_sum(list_value(*columns('^cost_'))) as worth from working
)

select
    checked.*,
    costs.worth
from checked
positional join costs
where differ(checked.gross_single_premium, checked.single_premium + costs.worth, checked.gross_single_premium)
