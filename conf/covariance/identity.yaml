# The identity matrix.
name: identity
scale: 1.0
