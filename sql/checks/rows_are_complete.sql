-- Every cell is there, or was left out for a stated reason.
select
    count(*) as rows_found,
    $rows_expected as rows_expected
from part
having count(*) != $rows_expected
