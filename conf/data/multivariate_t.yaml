# Elliptical t rows; df above 2, and above 4 for four moments.
name: multivariate_t
df: 8
scatter: false  # true leaves the law unstandardised, and lets it lack a variance
