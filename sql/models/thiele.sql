-- Thiele's recursion, from a policy's last year back to its entry: the reserve in a state is the value of the coming
-- year's payments, plus the discounted reserves of the states that the year can end in, each times its probability.
--     V_j(t) = c_j(t) + v_t * sum over k of p_jk(t) V_k(t + 1)
-- `transitions` has a row for each j and k. In a policy's last year k is null.
with recursive steps as materialized (
    select * from transitions
),

reserves as (
    select
        position,
        benefits,
        contributions
    from steps
    where next_position is null

    union all

    select
        steps.position,
        any_value(steps.benefits) + sum(steps.discount * steps.probability * later.benefits) as benefits,
        any_value(steps.contributions) + sum(steps.discount * steps.probability * later.contributions) as contributions
    from reserves as later
    inner join steps on later.position = steps.next_position
    group by steps.position
)

select
    benefits,
    contributions
from reserves
order by position
