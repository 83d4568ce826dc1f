# Entries ρ^|i−j|. Its root is the Cholesky factor, so a row is an AR(1) series, and costs p.
name: toeplitz
scale: 1.0
rho: 0.3
