-- Discounted, income and outgo each give the single premium: exactly if they are yearly, else within a year's interest.
-- Reads: policy_years, at_entry, curve_factors
with years as (
    select
        interest,
        curve,
        unnest(range(max(year) + 2)) as year
    from policy_years
    group by interest, curve
),

factors as (
    select
        years.*,
        coalesce(pow(1 + years.interest, -years.year), own.discount) as at_start,
        at_start / (1 + coalesce(years.interest, own.rate_in_year)) as at_end
    from years
    left join curve_factors as own on years.curve = own.curve and years.year = own.years
),

-- On segments, a payment that closes a year has another factor than one that opens the next.
bounds as (
    select
        *,
        lag(at_end, 1, 1) over by_year as closing,
        min(least(at_start, at_end)) over (by_year rows between 1 preceding and 1 following) as lowest,
        max(greatest(at_start, at_end)) over (by_year rows between 1 preceding and 1 following) as highest
    from factors
    window by_year as (partition by interest, curve order by year)
),

flows as (
    select
        flows.policy,
        flows.contributions as income,
        flows.benefits + flows.costs as outgo,
        $pays_on_anniversaries and flows.frequency = 1 as is_yearly,
        if(is_yearly, least(bounds.at_start, bounds.closing), bounds.lowest) as lowest,
        if(is_yearly, greatest(bounds.at_start, bounds.closing), bounds.highest) as highest
    from policy_years as flows
    inner join bounds
        on
            flows.year = bounds.year
            and flows.interest is not distinct from bounds.interest and flows.curve is not distinct from bounds.curve
    -- Within a year, Woolhouse's rule is no sum over cash flows.
    where is_yearly or $fractional != 'woolhouse'
),

sums as (
    select
        policy,
        greatest(sum(income * lowest), sum(outgo * lowest)) as at_least,
        least(sum(income * highest), sum(outgo * highest)) as at_most
    from flows
    group by policy
)

select at_entry.row_index
from at_entry
inner join sums on at_entry.policy = sums.policy
where
    differ(at_entry.premium, greatest(at_entry.premium, sums.at_least), at_entry.premium + 1e-2 * $amount)
    or differ(at_entry.premium, least(at_entry.premium, sums.at_most), at_entry.premium + 1e-2 * $amount)
order by at_entry.row_index
