# @package _global_
# Power of the tests of equal correlations, for Toeplitz(0.5) against Toeplitz(0.35).
defaults:
  - override /covariance: toeplitz_035
  - override /covariance@baseline: toeplitz_05
  - override /tests: correlation_quick
  - override /grid: power

replicates: 300
