-- Thiele's recursion, from the last policy year back to entry: the reserve in a state is the value of the coming
-- year's payments, plus the discounted reserves of the states that the year can end in, each times its probability.
--     V_j(t) = c_j(t) + v_t * sum over k of p_jk(t) V_k(t + 1)
-- `in_year` has c, in a column for each choice of legs. `transitions` has a row for each j and k.
with recursive steps as materialized (
    select * from transitions
),

payments as materialized (
    select * from in_year
),

reserves as (
    select * from payments
    where year = $last_year

    union all

    select
        position,
        year,
        sum(weight * columns(* exclude (position, year, weight)))
    from (
        select
            steps.position,
            later.year - 1 as year,
            steps.discount * steps.probability as weight,
            later.* exclude (position, year)
        from reserves as later
        inner join steps on later.position = steps.next_position
        union all
        select
            position,
            year,
            1 as weight,
            * exclude (position, year)
        from payments
        where year = (select min(year) - 1 from reserves)
    ) as terms
    group by position, year
)

select * exclude (position, year)
from reserves
order by position
