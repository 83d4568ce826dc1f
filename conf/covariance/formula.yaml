# The matrix whose entry in row i and column j is this arithmetic. Its root is the Cholesky factor, and a row costs p².
name: formula
scale: 1.0
entries: 0.5^abs(i - j)
