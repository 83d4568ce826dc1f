# A random factor model, BBᵀ + `noise_var`·I, with B standard normal and p × `rank`. Its root is symmetric, and a row
# costs p times the rank.
name: low_rank
scale: 1.0
rank: 2
noise_var: 1.0
draw: 0
