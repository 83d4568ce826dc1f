# The identity, with the correlation `value` between variables 1 and 2, 3 and 4, and so on, for at most p/2 pairs. Its
# root is the Cholesky factor, and needs no matrix.
name: sparse
scale: 1.0
num_entries: 1
value: 0.5
