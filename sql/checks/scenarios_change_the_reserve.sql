-- A scenario's reserve is its benefits less its contributions, and differs from the valuation's by its change.
-- Reads: checked, summary
select checked.*
from checked
inner join summary on summary.payment = 'all'
where
    differ(checked.reserve, checked.benefits - checked.contributions, checked.benefits + checked.contributions)
    or differ(checked.reserve, summary.reserve + checked.change, summary.benefits + summary.contributions)
