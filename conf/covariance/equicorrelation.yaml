# Unit variances, and the correlation rho between all pairs: a dense alternative.
name: equicorrelation
scale: 1.0
rho: 0.1
