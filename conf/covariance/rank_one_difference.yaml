# The baseline plus `size`·vvᵀ, with v a random unit vector on the first `num_variables` variables; null is all. Without
# a ridge it needs no matrix of its own.
name: rank_one_difference
scale: 1.0
num_variables: null
size: 1.0
ridge: null
draw: 0
