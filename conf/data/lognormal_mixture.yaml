# Gaussian rows, each with the variance exp(sZ).
name: lognormal_mixture
s: 0.5
