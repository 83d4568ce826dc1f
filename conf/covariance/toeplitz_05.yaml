# Correlations of 0.5 between neighbours: a baseline that shows faults which the identity hides.
defaults: [toeplitz, _self_]
rho: 0.5
