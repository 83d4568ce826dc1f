# Rows in time order. Each column is a stationary Gaussian series, zₜ = φzₜ₋₁ + √(1 − φ²)eₜ, with φ between −1 and 1.
# Each group is a series of its own.
name: autoregressive
phi: 0.5
