# @package _global_
# The paper's Figure 4: power of the two-sample tests for Toeplitz(0.3) against Toeplitz(0.45).
defaults:
  - override /covariance: toeplitz_045
  - override /covariance@baseline: toeplitz
  - override /tests: paper_two_sample
  - override /grid: power

replicates: 300
