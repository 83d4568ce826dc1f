# An alternative: under `h1`, the covariance is multiplied by `scale_k`.
alternative:
  name: scaled_cov
  scale_k: 2.0
