# Independent factors with a random sign and P(|z| > x) = (1 + x)⁻ᵇ. `b` must exceed 2 for a variance, and 4 for four
# moments.
name: pareto
b: 8
scatter: false  # true leaves the law unstandardised, and lets it lack a variance
