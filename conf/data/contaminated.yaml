# Gaussian rows, a share of which have an inflated variance.
name: contaminated
share: 0.1
inflation: 9.0
