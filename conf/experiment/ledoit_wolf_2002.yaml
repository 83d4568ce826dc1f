# @package _global_
# Ledoit and Wolf (2002), Ann. Statist. 30, Tables 1 and 2: the size and the power of John's test.
# The data are Gaussian. Under the alternative, half of the variances are 0.5 and the rest are 1.
defaults:
  - override /tests: sphericity
  - override /covariance: spiked
  - _self_

tests:
  methods: [john_1971]
covariance:
  spike_eigenvalue: 0.5
  num_spikes: p/2
  directions: axes
grid:
  n: &n [5, 9, 17, 33, 65, 129, 257]  # the paper's n is the degrees of freedom, one less than these rows
  p: &p [4, 8, 16, 32, 64, 128, 256]
replicates: 2000

report:
  rows: [p, test]
  columns: [n]
  panels: [measure]

published:
  source: Ledoit and Wolf (2002), Tables 1 and 2, second-hand from Brian Lau's toolbox highdim
  tables:
    - scenario: h0
      test: john_1971
      p: *p
      n: *n
      rates:
        - [0.01, 0.03, 0.04, 0.05, 0.05, 0.05, 0.05]
        - [0.03, 0.04, 0.04, 0.05, 0.05, 0.05, 0.05]
        - [0.04, 0.05, 0.05, 0.05, 0.05, 0.05, 0.05]
        - [0.05, 0.05, 0.05, 0.05, 0.05, 0.05, 0.05]
        - [0.05, 0.05, 0.05, 0.05, 0.05, 0.05, 0.05]
        - [0.05, 0.05, 0.05, 0.05, 0.05, 0.05, 0.05]
        - [0.05, 0.05, 0.05, 0.05, 0.05, 0.05, 0.05]
    - scenario: h1
      test: john_1971
      p: *p
      n: *n
      rates:
        - [0.02, 0.06, 0.15, 0.37, 0.76, 0.98, 1]
        - [0.05, 0.09, 0.18, 0.42, 0.85, 1, 1]
        - [0.06, 0.11, 0.20, 0.48, 0.90, 1, 1]
        - [0.08, 0.13, 0.22, 0.50, 0.93, 1, 1]
        - [0.09, 0.13, 0.24, 0.52, 0.95, 1, 1]
        - [0.09, 0.14, 0.23, 0.53, 0.95, 1, 1]
        - [0.09, 0.14, 0.24, 0.54, 0.96, 1, 1]
