# (R + δI)/(1 + δ), where a random `share` of R's pairs have `value`, and δ is `ridge` more than the size of R's
# smallest eigenvalue. Its root is the Cholesky factor, and a row costs p².
name: random_sparse
scale: 1.0
share: 0.05
value: 0.5
ridge: 0.05
draw: 0
