# @package _global_
# Run time of the identity tests, from p far below n to p far above it.
defaults:
  - override /grid: timing

task: timing
