# @package _global_
# After the simulations of Zhu, Lei, Devlin and Roeder (2016), at github.com/lingxuez/sLED: two matrices with random
# variances, four laws, and a rank-one difference of growing size. The cell and the sizes are our own choice.
defaults:
  - override /tests: two_sample
  - override /covariance: rank_one_difference
  - _self_

tests:
  methods: [li_chen_2012, cai_2013, yu_2024]
baseline:
  variances: uniform(0.5, 2.5)
  root: symmetric
covariance:
  num_variables: p/10
  size: theta * sqrt(largest_variance * log(p))
  ridge: 0.05
grid:
  n: [100]
  p: [50]
replicates: 300

settings:
  model:
    Blocks: {baseline: {name: blocks, sizes: p/10, rho: 0.55}}
    Decay: {baseline: {name: toeplitz, rho: 0.5}}
  law:
    normal: {data: gaussian}
    Gamma: {data: {name: gamma, shape: 4}}
    t: {data: {name: t, df: 12}}
    counts: {data: {name: negative_binomial, mu: 2, size: 2}}
  theta: [0.5, 1, 1.5, 2, 3]

report:
  cite: true
  labels: {theta: θ}
