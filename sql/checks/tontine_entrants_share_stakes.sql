-- What the entry ages of a tontine get, with what stays unclaimed, adds up to its stakes.
-- Reads: checked, terms
with shared as (
    select
        interest,
        sum(entrants) as entrants,
        sum(entrants * $stake * value_per_100 / 100) as received
    from checked
    group by interest
)

select shared.*
from shared
left join terms on shared.interest = terms.interest
where
    shared.entrants is distinct from terms.members
    or abs(shared.received + terms.unclaimed - terms.members * $stake) > 1e-9 * terms.members * $stake
