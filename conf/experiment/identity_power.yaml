# @package _global_
# The paper's Figure 4: power of the identity tests against two eigenvalues of 1.8.
defaults:
  - override /covariance: two_spikes
  - override /covariance@baseline: identity
  - override /tests: paper_identity
  - override /grid: power

replicates: 300
