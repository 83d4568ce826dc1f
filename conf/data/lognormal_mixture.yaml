# Gaussian rows, each with the variance exp(s Z).
name: lognormal_mixture
s: 0.5
