# The random matrix XᵀX/n, with X standard normal and n × p. `n` must be at least p, and null stands for 2p. Its root is
# the Cholesky factor, and a row costs p².
name: marchenko_pastur
scale: 1.0
n: null
draw: 0
