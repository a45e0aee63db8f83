-- First deaths follow from surviving couples, M = D - d N, and both agree with the two life tables.
-- Reads: checked, life_table
select checked.*
from checked
left join life_table as x on checked.mortality_x = x.mortality and checked.age_x = x.age
left join life_table as y on checked.mortality_y = y.mortality and checked.age_y = y.age
where
    differ(checked.Mxy, checked.Dxy - checked.interest / (1 + checked.interest) * checked.Nxy, checked.Nxy)
    or differ(checked.Dxy * pow(1 + checked.interest, (checked.age_x + checked.age_y) / 2), x.lx * y.lx, x.lx * y.lx)
    or differ(checked.Cxy * (1 + checked.interest), checked.Dxy * (1 - x.px * y.px), checked.Dxy)
