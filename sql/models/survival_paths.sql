-- The rates that a life meets from each entry age on.
select
    $mortality as mortality,
    entries.age as entry_age,
    later.age,
    later.qx,
    later.lx
from survivors as entries
inner join survivors as later
    on entries.mortality_id = later.mortality_id and entries.path = later.path and entries.age <= later.age
where entries.mortality_id = $mortality_id and entries.is_entry
order by entries.age, later.age
