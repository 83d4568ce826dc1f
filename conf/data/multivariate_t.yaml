# Elliptical t rows. `df` must exceed 2 for a variance, and 4 for four moments.
name: multivariate_t
df: 8
scatter: false  # true leaves the law unstandardised, and lets it lack a variance
