# @package _global_
# The paper's Figure 5: zeros against zeros, and zeros against ones.
defaults:
  - override /data: mnist_sample
  - override /tests: paper_mnist
  - override /grid: mnist

replicates: 300
