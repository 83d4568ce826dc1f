# All correlations 0.5: compound symmetry, as of repeated measures.
defaults: [equicorrelation, _self_]
rho: 0.5
