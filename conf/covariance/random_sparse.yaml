# A random share of the pairs have this value. A ridge makes the matrix positive definite.
name: random_sparse
scale: 1.0
share: 0.05
value: 0.5
ridge: 0.05
draw: 0
