# Under h1, multiply the covariance by scale_k.
alternative:
  name: scaled_cov
  scale_k: 2.0
