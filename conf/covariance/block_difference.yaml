# The baseline, with `size` added to every variance and covariance of the first `num_variables` variables.
name: block_difference
scale: 1.0
num_variables: 2
size: 0.5
ridge: null
