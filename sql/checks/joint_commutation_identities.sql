-- First deaths follow from surviving couples, M = D - d N, and both agree with the two life tables.
select part.*
from part
left join life_table as x on part.mortality_x = x.mortality and part.age_x = x.age
left join life_table as y on part.mortality_y = y.mortality and part.age_y = y.age
where
    differ(part.Mxy, part.Dxy - part.interest / (1 + part.interest) * part.Nxy, part.Nxy)
    or differ(part.Dxy * pow(1 + part.interest, (part.age_x + part.age_y) / 2), x.lx * y.lx, x.lx * y.lx)
    or differ(part.Cxy * (1 + part.interest), part.Dxy * (1 - x.px * y.px), part.Dxy)
