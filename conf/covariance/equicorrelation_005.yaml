# All correlations 0.05: a weak link between any two sets of columns.
defaults: [equicorrelation, _self_]
rho: 0.05
