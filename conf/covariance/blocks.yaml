# Unit variances, and the correlation `rho` within blocks. In a list of sizes, the last repeats. Its root is symmetric,
# and a row costs p.
name: blocks
scale: 1.0
sizes: 5
rho: 0.5
