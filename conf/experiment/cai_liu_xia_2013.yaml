# @package _global_
# Cai, Liu and Xia (2013), J. Amer. Statist. Assoc. 108, Models 2 to 4, as Brian Lau's toolbox highdim has them.
# Each model is a correlation matrix with random variances. Under the alternative, group 2 gains four random entries, and
# both groups get the ridge that keeps them positive definite. All is drawn anew in each replicate.
defaults:
  - override /tests: two_sample
  - override /covariance: sparse_difference
  - _self_

tests:
  methods: [cai_2013, li_chen_2012, schott_2007]
baseline:
  redraw: true
covariance:
  num_entries: 4
  size: uniform(0, 4) * largest_variance
  ridge: 0.05
  redraw: true
grid:
  n: [60]
  p: [200]
replicates: 500

settings:
  model:
    Model 2:
      baseline: {name: toeplitz, rho: 0.5, variances: "uniform(0.5, 2.5)"}
    Model 3:
      baseline: {name: random_sparse, share: 0.05, value: 0.5, ridge: 0.05, variances: "uniform(0.5, 2.5)"}
    Model 4:
      baseline: {name: formula, entries: "(-1)^(i + j) * 0.4^(abs(i - j)^0.1)", variances: "uniform(1, 5)^2"}

report:
  rows: [model]
  x: model
  cite: true
