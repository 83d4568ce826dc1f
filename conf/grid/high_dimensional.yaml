# p from below n to far above it.
defaults:
  - default
  - _self_

n: [25, 50, 100]
p: [20, 100, 500]
