-- The tracks of one life are its table's paths.
select
    path as track,
    age,
    lx as survivors,
    qx,
    is_entry
from survivors
where mortality_id = $mortality_id
order by path, age
