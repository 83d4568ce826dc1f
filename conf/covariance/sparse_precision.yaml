# The inverse of a precision matrix with the share sparsity of its off-diagonal entries non-zero.
name: sparse_precision
scale: 1.0
sparsity: 0.2
draw: 0
