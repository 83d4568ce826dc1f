# The matrix in the file at `path`, whose size `grid.p` must be. Its root is the Cholesky factor, and a row costs p².
name: file
scale: 1.0
path: null
