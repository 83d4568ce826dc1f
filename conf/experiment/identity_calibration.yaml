# @package _global_
# The paper's Figure 4: null p-values of the identity tests.
defaults:
  - override /covariance: two_spikes
  - override /covariance@baseline: identity
  - override /tests: paper_identity
  - override /grid: calibration

scenarios: [h0]
replicates: 500
