-- In every year, an institute's ledger shows the annuities, refunds and purchases of all its classes.
-- Reads: checked, class_years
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
    checked.year,
    checked.annuities,
    checked.refunds,
    checked.purchases
from checked
left join of_classes on checked.year = of_classes.year
where
    of_classes.year is null
    or abs(checked.annuities - of_classes.annuities) > 1e-9 * checked.annuities
    or abs(checked.refunds - of_classes.refunds) > 1e-9 * checked.refunds
    or abs(checked.purchases - of_classes.purchases) > 1e-9 * checked.purchases
