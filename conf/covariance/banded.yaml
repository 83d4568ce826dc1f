# Unit variances, these correlations at distances 1, 2 and so on, and none beyond. Its root is the Cholesky factor, and
# a row costs p for each band.
name: banded
scale: 1.0
correlations: [0.3]
