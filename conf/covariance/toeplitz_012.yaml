# Toeplitz with rho 0.12: Figure 4's alternative to proportionality.
defaults: [toeplitz, _self_]
rho: 0.12
