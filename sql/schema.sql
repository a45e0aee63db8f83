-- The mortality tables of a run, as models/survivors.sql gives them.
create table survivors (
    mortality_id integer not null,
    path integer not null,
    age integer not null,
    qx double not null,
    lx double not null,
    is_entry boolean not null
)
