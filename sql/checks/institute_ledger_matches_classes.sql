-- In every year, an institute's ledger shows the annuities, refunds and purchases of all its classes.
with of_classes as (
    select
        year,
        sum(annuities) as annuities,
        sum(refunds) as refunds,
        sum(purchases) as purchases
    from class_years
    group by year
)

select
    part.year,
    part.annuities,
    part.refunds,
    part.purchases
from part
left join of_classes on part.year = of_classes.year
where
    of_classes.year is null
    or abs(part.annuities - of_classes.annuities) > 1e-9 * part.annuities
    or abs(part.refunds - of_classes.refunds) > 1e-9 * part.refunds
    or abs(part.purchases - of_classes.purchases) > 1e-9 * part.purchases
