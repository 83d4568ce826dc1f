# A Gaussian row times the root of a Gamma(a) variable.
name: variance_gamma
a: 1
