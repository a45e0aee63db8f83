-- Each assurance follows from its annuity by A = 1 - d a, and the yearly annuity in advance is N / D.
-- Reads: checked, commutation
select checked.*
from checked
left join commutation
    on
        checked.mortality = commutation.mortality and checked.interest = commutation.interest
        and checked.age = commutation.age
where
    differ(
        checked.assurance,
        implied_assurance(checked.annuity, checked.interest, checked.frequency, checked.timing, $fractional),
        1 + checked.assurance
    )
    or (
        checked.frequency = 1
        and checked.timing = 'advance'
        and differ(checked.annuity, commutation.Nx / commutation.Dx, checked.annuity)
    )
