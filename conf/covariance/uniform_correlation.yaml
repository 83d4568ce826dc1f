# Unit variances, and random correlations that are uniform on 0 to 0.3 (`low`), 0.3 to 0.5 (`medium`) or 0.5 to 0.7
# (`high`), as in `sample_cov_uniform_correlation`. Its root is the Cholesky factor, and a row costs p².
name: uniform_correlation
scale: 1.0
level: low
draw: 0
