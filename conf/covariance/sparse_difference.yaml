# The baseline, with size added to some random pairs. A ridge keeps both matrices positive definite.
name: sparse_difference
scale: 1.0
num_entries: 4
size: 0.5
ridge: null
draw: 0
