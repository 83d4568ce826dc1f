# A Gaussian row over the root of a Gamma(a) variable; a above 1, and above 2 for four moments.
name: scale_mixture
a: 5
scatter: false  # true leaves the law unstandardised, and lets it lack a variance
