# A Gaussian row over the root of a Gamma(a) variable, which is the elliptical t with df = 2a. `a` must exceed 1 for a
# variance, and 2 for four moments.
name: scale_mixture
a: 5
scatter: false  # true leaves the law unstandardised, and lets it lack a variance
