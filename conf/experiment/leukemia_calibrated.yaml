# @package _global_
# Which blocks of probes have another covariance matrix in T cells than in B cells, by a test that holds its size.
defaults:
  - override /tests: box_m

task: scan
scan:
  dataset: leukemia
  calibration: permutation
  draws: 49999
