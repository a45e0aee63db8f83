-- Joint and last-survivor values add up to those of the two lives, and A = 1 - d a holds for the couple.
-- The assurance is a straight line in the annuity, so the line is found once for each mode and age.
with x as materialized (
    select
        interest,
        frequency,
        timing,
        age,
        annuity,
        assurance,
        implied_assurance(0, interest, frequency, timing, $fractional) as intercept,
        implied_assurance(1, interest, frequency, timing, $fractional) - intercept as slope
    from single_life
    where mortality = $mortality_x[1]
),

y as (
    select * from single_life
    where mortality = $mortality_y[1]
)

select part.*
from part
left join x
    on
        part.interest = x.interest and part.frequency = x.frequency and part.timing = x.timing
        and part.age_x = x.age
left join y
    on
        part.interest = y.interest and part.frequency = y.frequency and part.timing = y.timing
        and part.age_y = y.age
where
    differ(part.joint_assurance, x.intercept + x.slope * part.joint_annuity, 1 + part.joint_annuity)
    or differ(part.joint_annuity + part.last_survivor_annuity, x.annuity + y.annuity, 1 + x.annuity + y.annuity)
    or differ(part.joint_annuity + part.reversionary_annuity, y.annuity, 1 + y.annuity)
    or differ(
        part.joint_assurance + part.last_survivor_assurance, x.assurance + y.assurance, x.assurance + y.assurance
    )
    or part.contingent_assurance > x.assurance * (1 + 1e-9)
