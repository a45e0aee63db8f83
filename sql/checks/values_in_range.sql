-- Every value is there, finite and within its column's range.
-- Reads: checked_numbers, limits
-- NaN sorts above infinity, so the extremes show it.
with extremes as (
    unpivot (
        select
            {
                'lowest': min(columns(*))::double,
                'highest': max(columns(*))::double,
                'missing': count(*) - count(columns(*))
            }
        from checked_numbers
    ) on columns(*) into name column_name value seen
)

select
    extremes.column_name,
    extremes.seen
from extremes
inner join limits on extremes.column_name = limits.column_name
where
    not isfinite(extremes.seen['lowest'])
    or not isfinite(extremes.seen['highest'])
    or extremes.seen['lowest'] < limits.minimum
    or extremes.seen['highest'] > limits.maximum
    or (extremes.seen['missing'] > 0 and not limits.nullable)
