-- A present value is the sum, over the dates of payment, of the expected cash flow times the discount factor.
-- Both are lists by date. Model points whose payments fall on the same dates share their factors.
--   alike    all do, which spares the join its copies
select list_inner_product(cash_flows.expected, discounts.factors) as present_value
from cash_flows
inner join discounts on $alike or cash_flows.dates = discounts.dates
order by discounts.rate, cash_flows.point
