# @package _global_
# The paper's Figure 4: null p-values of the two-sample tests.
defaults:
  - override /covariance: toeplitz_045
  - override /covariance@baseline: toeplitz
  - override /tests: paper_two_sample
  - override /grid: calibration

scenarios: [h0]
replicates: 500
