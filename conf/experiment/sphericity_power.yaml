# @package _global_
# The paper's Figure 4: power of the sphericity tests against Toeplitz(0.15).
defaults:
  - override /covariance: toeplitz_015
  - override /covariance@baseline: three_identity
  - override /tests: paper_sphericity
  - override /grid: power

replicates: 300
