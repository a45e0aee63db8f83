-- A month is no exact double, so a time a hair before a birthday or anniversary lies on it.
create macro whole_years(t) as (floor(t + 1e-9)::integer)
