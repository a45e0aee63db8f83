-- Loads a mortality table, with the survivors along each path. A table given as survivors keeps its own; others
-- start at 100,000. `is_entry` marks the row at which an entry age starts.
insert into survivors
select
    $mortality_id as mortality_id,
    path,
    age,
    qx,
    coalesce(lx, 100000 * coalesce(product(1 - qx) over younger_ages, 1)) as lx,
    $has_one_path or age = path as is_entry
from rates
window younger_ages as (partition by path order by age rows between unbounded preceding and 1 preceding)
order by path, age
