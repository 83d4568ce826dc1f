# Your own matrix: covariance._target_=module.function, and its parameters as +covariance.key=value.
_target_: ???
scale: 1.0
draw: 0
