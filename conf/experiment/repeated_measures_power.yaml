# @package _global_
# Power of the tests of repeated measures against Toeplitz(0.15). Under h0 all correlations are 0.5.
defaults:
  - override /covariance: toeplitz_015
  - override /covariance@baseline: equicorrelation_05
  - override /tests: repeated_measures
  - override /grid: power

replicates: 300
