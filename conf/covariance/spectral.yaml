# Eigenvalues uniform on 0.5 to 2, in a random basis.
name: spectral
scale: 1.0
draw: 0
