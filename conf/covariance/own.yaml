# Your own matrix, from `covariance._target_=module.function`, with its parameters as `+covariance.key=value`. Its root
# is the Cholesky factor, and a row costs p².
_target_: ???
scale: 1.0
draw: 0
