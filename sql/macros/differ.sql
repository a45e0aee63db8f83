-- True unless a and b agree to nine digits of `size`, the largest figure that went into them.
create macro differ(a, b, size) as (coalesce(abs(a - b) > 1e-9 * size, true))
