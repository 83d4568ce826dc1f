# Independent Student's t factors. `df` must exceed 2 for a variance, and 4 for four moments.
name: t
df: 8
scatter: false  # true leaves the law unstandardised, and lets it lack a variance
