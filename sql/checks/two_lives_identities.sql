-- Joint and last-survivor values add up to those of the two lives, and A = 1 - d a holds for the couple.
-- Reads: checked_places, single_life
-- Rows meet on one number for their mode and age, which is quicker than on four columns.
with lives as materialized (
    select
        mortality,
        (dense_rank() over (order by interest, frequency, timing) - 1) * 256 + age as mode_and_age,
        annuity,
        assurance,
        -- The assurance is a straight line in the annuity.
        implied_assurance(0, interest, frequency, timing, $fractional) as intercept,
        implied_assurance(1, interest, frequency, timing, $fractional) - intercept as slope
    from single_life
),

couples as (
    select
        *,
        place // (len($age_x) * len($age_y)) * 256 as mode_number
    from checked_places
)

select couples.row_index
from couples
inner join lives as x on x.mortality = $mortality_x[1] and couples.mode_number + couples.age_x = x.mode_and_age
inner join lives as y on y.mortality = $mortality_y[1] and couples.mode_number + couples.age_y = y.mode_and_age
where
    differ(couples.joint_assurance, x.intercept + x.slope * couples.joint_annuity, 1 + couples.joint_annuity)
    or differ(couples.joint_annuity + couples.last_survivor_annuity, x.annuity + y.annuity, 1 + x.annuity + y.annuity)
    or differ(couples.joint_annuity + couples.reversionary_annuity, y.annuity, 1 + y.annuity)
    or differ(
        couples.joint_assurance + couples.last_survivor_assurance, x.assurance + y.assurance, x.assurance + y.assurance
    )
    or couples.contingent_assurance > x.assurance * (1 + 1e-9)
