-- Every key lies on the grid that the book asks for, once, and in the grid's order.
-- Reads: checked_places
-- `place` counts the grid's cells in key order, and is -1 for a key that is not on it.
select row_index
from checked_places
qualify place <= lag(place, 1, -1) over ()
