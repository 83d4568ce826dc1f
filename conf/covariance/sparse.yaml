# The identity, with the correlation value in num_entries separate pairs: a sparse alternative.
name: sparse
scale: 1.0
num_entries: 1
value: 0.5
