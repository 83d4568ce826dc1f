# @package _global_
# The paper's Figure 4: null p-values of the sphericity tests.
defaults:
  - override /covariance: toeplitz_015
  - override /covariance@baseline: three_identity
  - override /tests: paper_sphericity
  - override /grid: calibration

scenarios: [h0]
replicates: 500
