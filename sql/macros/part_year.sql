-- The time since the last birthday or anniversary.
create macro part_year(t) as (if(t - whole_years(t) < 1e-9, 0, t - whole_years(t)))
