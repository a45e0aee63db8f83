-- Every cell is there, or was left out for a stated reason.
-- Reads: row_counts
select *
from row_counts
where rows_found != rows_expected
