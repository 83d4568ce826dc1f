# Small groups, with p below n and above it.
defaults:
  - default
  - _self_

n: [20, 40, 80]
p: [10, 100]
