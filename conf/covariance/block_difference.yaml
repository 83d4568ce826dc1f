# The baseline, with size added to every entry among the first variables.
name: block_difference
scale: 1.0
num_variables: 2
size: 0.5
ridge: null
