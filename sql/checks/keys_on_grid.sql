-- Every key lies on the grid that the book asks for.
-- `axes` is one row, with a list of the allowed values for each of the columns in `part_axes`.
with found as (
    unpivot (select list(distinct columns(*))::varchar[] from part_axes)
    on columns(*) into name key_column value found_values
),

allowed as (
    unpivot (select columns(*)::varchar[] from axes)
    on columns(*) into name key_column value allowed_values
)

select
    found.key_column,
    found.found_values
from found
inner join allowed on found.key_column = allowed.key_column
where not list_has_all(allowed.allowed_values, found.found_values)
