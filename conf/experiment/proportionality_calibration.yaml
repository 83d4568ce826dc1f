# @package _global_
# The paper's Figure 4: null p-values of the proportionality tests.
defaults:
  - override /covariance: toeplitz_012
  - override /covariance@baseline: toeplitz
  - override /tests: paper_proportionality
  - override /grid: calibration

scenarios: [h0]
replicates: 500
