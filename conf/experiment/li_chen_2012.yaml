# @package _global_
# Li and Chen (2012), Ann. Statist. 40, as in the example of their R package equalCovs. Along a row, group 1 is a moving
# average with the coefficient 2. Under the alternative, group 2 has the coefficients 2 and 1. The means differ.
defaults:
  - override /tests: two_sample
  - override /covariance@baseline: moving_average
  - override /covariance: moving_average
  - _self_

tests:
  methods: [li_chen_2012, schott_2007]
baseline:
  coefficients: [2]
covariance:
  coefficients: [2, 1]
data:
  groups:
    - mean: uniform(0, 5)
    - mean: uniform(-3, 3)
grid:
  n: [80]
  p: [700]
replicates: 1000
