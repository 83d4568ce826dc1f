# @package _global_
# Sizes of three two-sample tests, as in the manuscript at github.com/Yao-Shan/Kyfan-covariance-tests.
# Rows are the symmetric root of one of four matrices, times standardised factors. Two of the five laws are normal
# rows with an exponential or a Gamma(3) variance. It takes about ten minutes;
# `'only=[normal,t]'` runs just the laws whose rates are quoted here.
defaults:
  - override /tests: two_sample
  - _self_

tests:
  methods: [li_chen_2012, cai_2013, {name: chang_2017, label: chang_2017, resamples: 199}]  # the source has 1,000
scenarios: [h0]
baseline:
  root: symmetric
grid:
  cells: [[50, 10], [150, 10], [150, 40]]
replicates: 1000

settings:
  law:
    normal: {data: &normal {name: gaussian}}
    t: {data: &t {name: multivariate_t, df: 8}}
    exponential: {data: &exponential {name: variance_gamma, a: 1}}
    gamma: {data: &gamma {name: variance_gamma, a: 3}}
    logistic: {data: &logistic {name: logistic}}
    normal and t: {data.groups: [*normal, *t]}
    normal and exponential: {data.groups: [*normal, *exponential]}
    normal and gamma: {data.groups: [*normal, *gamma]}
    normal and logistic: {data.groups: [*normal, *logistic]}
    t and exponential: {data.groups: [*t, *exponential]}
    t and gamma: {data.groups: [*t, *gamma]}
    t and logistic: {data.groups: [*t, *logistic]}
    exponential and gamma: {data.groups: [*exponential, *gamma]}
    exponential and logistic: {data.groups: [*exponential, *logistic]}
    gamma and logistic: {data.groups: [*gamma, *logistic]}
  matrix:
    C1: {baseline: identity}
    C2: {baseline: {name: toeplitz, rho: 0.5}}
    C3: {baseline: {name: eigenvalues, values: [4, 4, 4, 4, 4, 1]}}
    C4: {baseline: {name: blocks, sizes: [4, 2], rho: 0.6}}

report:
  rows: [n, p, matrix]
  columns: [test]
  panels: [law]
  x: matrix
  cite: true

published:
  source: a third party's own runs of 1,000 replicates, from github.com/Yao-Shan/Kyfan-covariance-tests
  tables:
    - {scenario: h0, n: 50, law: normal, matrix: [C1, C2, C3, C4], test: &tests [li_chen_2012, cai_2013, chang_2017],
       p: 10, rates: [[0.083, 0.056, 0.068], [0.089, 0.055, 0.064], [0.090, 0.064, 0.072], [0.078, 0.048, 0.063]]}
    - {scenario: h0, n: 50, law: t, matrix: [C1, C2], test: *tests,
       p: 10, rates: [[0.131, 0.031, 0.041], [0.130, 0.021, 0.031]]}
    - {scenario: h0, n: 150, law: normal, matrix: [C1, C2, C3, C4], test: *tests,
       p: 40, rates: [[0.049, 0.053, 0.059], [0.060, 0.036, 0.037], [0.066, 0.045, 0.052], [0.062, 0.039, 0.047]]}
    - {scenario: h0, n: 150, law: t, matrix: C1, test: *tests,
       p: 40, rates: [0.139, 0.017, 0.023]}
