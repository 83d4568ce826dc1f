# Unit variances, and the correlation `rho` between all pairs, which must exceed −1/(p − 1). Its root is symmetric, and
# a row costs p.
name: equicorrelation
scale: 1.0
rho: 0.1
