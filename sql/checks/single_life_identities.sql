-- Each assurance follows from its annuity by A = 1 - d a, and the yearly annuity in advance is N / D.
select part.*
from part
left join commutation
    on part.mortality = commutation.mortality and part.interest = commutation.interest and part.age = commutation.age
where
    differ(
        part.assurance,
        implied_assurance(part.annuity, part.interest, part.frequency, part.timing, $fractional),
        1 + part.assurance
    )
    or (
        part.frequency = 1
        and part.timing = 'advance'
        and differ(part.annuity, commutation.Nx / commutation.Dx, part.annuity)
    )
