# Random eigenvalues, uniform on 0.5 to 2, in a Haar basis. Its root is the Cholesky factor, and a row costs p².
name: spectral
scale: 1.0
draw: 0
