# Entries rho^|i-j|: the correlations of an AR(1) series.
name: toeplitz
scale: 1.0
rho: 0.3
