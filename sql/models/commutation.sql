-- The commutation columns of one life. Each sum starts at the row's own age.
with rates as (
    select unnest($rates::double[]) as interest
),

discounted as (
    select
        rates.interest,
        survivors.*,
        survivors.lx * pow(1 + rates.interest, -survivors.age) as Dx,
        survivors.lx * survivors.qx * pow(1 + rates.interest, -survivors.age - 1) as Cx
    from survivors
    cross join rates
),

summed as (
    select
        *,
        sum(Dx) over onwards as Nx,
        sum(Cx) over onwards as Mx
    from discounted
    window onwards as (partition by interest, path order by age desc rows unbounded preceding)
)

select
    $mortality as mortality,
    interest,
    age,
    Dx,
    Nx,
    sum(Nx) over onwards as Sx,
    Cx,
    Mx,
    sum(Mx) over onwards as Rx
from summed
window onwards as (partition by interest, path order by age desc rows unbounded preceding)
qualify is_entry
order by interest, age
