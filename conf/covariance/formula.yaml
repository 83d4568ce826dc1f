# The matrix with this entry in row i and column j.
name: formula
scale: 1.0
entries: 0.5^abs(i - j)
