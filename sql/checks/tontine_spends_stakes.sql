-- The present value of a tontine's payouts and refunds, with what stays unclaimed, equals its stakes.
-- Reads: checked, payouts
-- A table has only the columns that its rules call for.
with all_terms as (
    select * from checked
    union all by name
    select 0 as refunds
    where false
),

all_payouts as (
    select * from payouts
    union all by name
    select 0 as refundable
    where false
),

terms as (
    select
        *,
        members * $stake as stakes,
        true as is_tontine
    from all_terms
),

-- A single tontine's payouts have no key but the year, so the join needs a column that is always shared.
years as (
    select
        *,
        true as is_tontine
    from all_payouts
),

-- What is refundable after a payout goes to the heirs of those who do not see the next.
payments as (
    select
        terms.interest,
        terms.entry_age,
        terms.members,
        terms.stakes,
        terms.unclaimed,
        terms.refunds,
        pow(1 + terms.interest, -years.year) * years.survivors * years.payout as paid_out,
        pow(1 + terms.interest, -years.year - 1) * (
            years.refundable * (years.survivors - lead(years.survivors, 1, 0) over by_year)
            + if(years.year = 1, (1 + terms.interest) * (terms.members - years.survivors), 0)
            * ($stake * (1 - $annuity_share))
        ) as refunded
    from terms
    natural left join years
    window by_year as (partition by terms.interest, terms.entry_age, terms.members order by years.year)
),

valued as (
    select
        interest,
        entry_age,
        members,
        stakes,
        refunds,
        sum(refunded) as refunded,
        unclaimed + coalesce(sum(paid_out), 0) + coalesce(refunds, 0) as spent
    from payments
    group by interest, entry_age, members, stakes, unclaimed, refunds
)

select *
from valued
where abs(spent - stakes) > 1e-9 * stakes or abs(refunds - refunded) > 1e-9 * stakes
