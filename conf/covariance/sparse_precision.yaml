# The inverse of a random matrix with a unit diagonal, in which the share `sparsity` of the other entries are not zero,
# as in `generate_sparse_precision_cov`. Its root is the Cholesky factor, and a row costs p².
name: sparse_precision
scale: 1.0
sparsity: 0.2
draw: 0
