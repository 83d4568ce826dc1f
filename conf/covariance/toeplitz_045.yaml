# Toeplitz with rho 0.45: Figure 4's alternative for two samples.
defaults: [toeplitz, _self_]
rho: 0.45
