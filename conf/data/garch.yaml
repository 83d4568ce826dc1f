# Gaussian rows in time order, with one variance hₜ = 1 − α − β + αz²ₜ₋₁ + βhₜ₋₁, which the first column drives. α + β
# must be below 1. Each group is a series of its own.
name: garch
alpha: 0.1
beta: 0.85
