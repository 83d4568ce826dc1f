# @package _global_
# Power of the tests of complete independence against Toeplitz(0.15).
defaults:
  - override /covariance: toeplitz_015
  - override /covariance@baseline: identity
  - override /tests: independence
  - override /grid: power

replicates: 300
