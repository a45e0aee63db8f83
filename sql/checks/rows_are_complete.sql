-- Every cell is there, or was left out for a stated reason.
select *
from row_counts
where rows_found != rows_expected
