# The baseline plus size v v', with v a random unit vector on the first variables; null is all.
name: rank_one_difference
scale: 1.0
num_variables: null
size: 1.0
ridge: null
draw: 0
