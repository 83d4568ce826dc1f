# @package _global_
# Heavy tails break the plain tests, and resampling repairs them.
defaults:
  - override /data: multivariate_t
  - override /covariance: toeplitz_045
  - override /covariance@baseline: identity
  - override /tests: robustness
  - override /grid: robustness

replicates: 1000
