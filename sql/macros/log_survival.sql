-- ln(1 - q), with all its digits near q = 0.
create macro log_survival(q) as (
    case when q = 1 then '-infinity'::double when q > 0.5 then ln(1 - q) else -2 * atanh(q / (2 - q)) end
)
