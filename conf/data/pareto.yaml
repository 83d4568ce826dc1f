# Independent Pareto factors with a random sign; b above 2, and above 4 for four moments.
name: pareto
b: 8
scatter: false  # true leaves the law unstandardised, and lets it lack a variance
