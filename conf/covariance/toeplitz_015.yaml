# Toeplitz with rho 0.15: Figure 4's alternative to sphericity.
defaults: [toeplitz, _self_]
rho: 0.15
