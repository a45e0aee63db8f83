-- The rows of `years` in which some reserve_K is not in_year_K + carried_K.
create macro broken_recursions(years, amount) as table
    select distinct row_index
    from (
        select
            row_index,
            single_premium_reserve,
            unnest(list_value(*columns('^reserve_'))) as reserve,
            unnest(list_value(*columns('^in_year_'))) as in_year,
            unnest(list_value(*columns('^carried_'))) as carried
        from query_table(years)
    ) as kinds
    where differ(reserve, in_year + carried, single_premium_reserve + abs(reserve) + abs(in_year) + amount)
    order by row_index
