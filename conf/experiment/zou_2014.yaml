# @package _global_
# The design of Zou, Peng, Feng and Wang (2014), Biometrika 101, Table 1. The data are Gaussian, and a share v of the
# variances are 2 and the rest 1. covbench lacks their sign test, so two of its neighbours stand beside it.
defaults:
  - override /tests: sphericity
  - override /covariance: spiked
  - _self_

tests:
  methods: [hu_2019, chen_2010]
covariance:
  spike_eigenvalue: 2
  num_spikes: round(v*p)
  directions: axes
grid:
  n: &n [40, 80]
  p: &p [55, 181, 642]
replicates: 1000

settings:
  v: [0.125, 0.25]

report:
  percent: true

published:
  source: Zou et al. (2014), Table 1, second-hand from Brian Lau's toolbox highdim; they are of another test
  label: Zou et al., published
  tables:
    - {scenario: h0, n: *n, p: *p, rates: [[0.049, 0.049, 0.051], [0.047, 0.052, 0.051]]}
    - {scenario: h1, v: 0.125, n: *n, p: *p, rates: [[0.41, 0.47, 0.49], [0.84, 0.91, 0.94]]}
    - {scenario: h1, v: 0.25, n: *n, p: *p, rates: [[0.64, 0.68, 0.72], [0.99, 1, 1]]}
