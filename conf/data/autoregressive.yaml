# Rows in time order: each column is a Gaussian AR(1) series.
name: autoregressive
phi: 0.5
