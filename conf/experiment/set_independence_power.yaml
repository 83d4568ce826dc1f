# @package _global_
# Power of the tests of two sets against equal correlations of 0.05. Under h0 each set is Toeplitz(0.5).
defaults:
  - override /covariance: equicorrelation_005
  - override /covariance@baseline: toeplitz_05
  - override /tests: set_independence
  - override /grid: power

replicates: 300
