# @package _global_
# The paper's Figure 4: power of the proportionality tests for Toeplitz(0.3) against Toeplitz(0.12).
defaults:
  - override /covariance: toeplitz_012
  - override /covariance@baseline: toeplitz
  - override /tests: paper_proportionality
  - override /grid: power

replicates: 300
