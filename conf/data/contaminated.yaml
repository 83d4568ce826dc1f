# Gaussian rows, whose variance is multiplied by `inflation` with probability `share`.
name: contaminated
share: 0.1
inflation: 9.0
