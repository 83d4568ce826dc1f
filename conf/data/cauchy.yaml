# Independent Cauchy factors, which have no variance: the covariance is only their scatter.
defaults: [t, _self_]
df: 1
scatter: true
