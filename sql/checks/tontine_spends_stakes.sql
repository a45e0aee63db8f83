-- The present value of a tontine's payouts, with what stays unclaimed, equals its stakes.
-- Reads: checked, payouts
with terms as (
    select
        *,
        members * $stake as stakes,
        true as is_tontine
    from checked
),

-- A single tontine's payouts have no key but the year, so the join needs a column that is always shared.
years as (
    select
        *,
        true as is_tontine
    from payouts
),

valued as (
    select
        terms.interest,
        terms.entry_age,
        terms.members,
        terms.stakes,
        terms.unclaimed
        + coalesce(sum(years.survivors * years.payout * pow(1 + terms.interest, -years.year)), 0) as spent
    from terms
    natural left join years
    group by terms.interest, terms.entry_age, terms.members, terms.stakes, terms.unclaimed
)

select *
from valued
where abs(spent - stakes) > 1e-9 * stakes
