-- The columns of deaths follow from those of survivors: M = D - d N and R = N - d S.
select part.*
from part
left join life_table on part.mortality = life_table.mortality and part.age = life_table.age
where
    differ(part.Mx, part.Dx - part.interest / (1 + part.interest) * part.Nx, part.Nx)
    or differ(part.Rx, part.Nx - part.interest / (1 + part.interest) * part.Sx, part.Sx)
    or differ(part.Dx * pow(1 + part.interest, part.age), life_table.lx, life_table.lx)
    or differ(part.Cx * (1 + part.interest), part.Dx * life_table.qx, part.Dx)
