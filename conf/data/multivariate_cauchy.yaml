# Elliptical Cauchy rows, which have no variance: the covariance is only their scatter.
defaults: [multivariate_t, _self_]
df: 1
scatter: true
