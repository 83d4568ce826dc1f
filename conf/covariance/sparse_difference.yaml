# The baseline, with `size` added to `num_entries` random pairs off the diagonal.
name: sparse_difference
scale: 1.0
num_entries: 4
size: 0.5
ridge: null
draw: 0
