# Correlations of 0.35 between neighbours.
defaults: [toeplitz, _self_]
rho: 0.35
