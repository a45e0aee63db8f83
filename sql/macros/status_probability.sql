-- The probability that a status holds, from the probabilities that x, y and both are alive.
create macro status_probability(status, x, y, xy) as (
    case status
        when 'x' then x
        when 'y' then y
        when 'joint' then xy
        when 'last_survivor' then x + y - xy
        when 'y_after_x' then y - xy
        when 'x_after_y' then x - xy
    end
)
