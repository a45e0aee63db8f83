-- The columns of deaths follow from those of survivors: M = D - d N and R = N - d S.
-- Reads: checked, life_table
select checked.*
from checked
left join life_table on checked.mortality = life_table.mortality and checked.age = life_table.age
where
    differ(checked.Mx, checked.Dx - checked.interest / (1 + checked.interest) * checked.Nx, checked.Nx)
    or differ(checked.Rx, checked.Nx - checked.interest / (1 + checked.interest) * checked.Sx, checked.Sx)
    or differ(checked.Dx * pow(1 + checked.interest, checked.age), life_table.lx, life_table.lx)
    or differ(checked.Cx * (1 + checked.interest), checked.Dx * life_table.qx, checked.Dx)
