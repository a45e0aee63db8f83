-- A loan of 1 is worth its interest payments and its repayment.
-- Reads: checked
select *
from checked
where
    differ(interest * annuity_certain + discount, 1, 1 + discount)
    or differ(accumulation * discount, 1, 1)
