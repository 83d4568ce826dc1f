# Gaussian rows.
name: gaussian
