# The bottom row of the paper's Figure 4.
defaults:
  - default
  - _self_

n: [50, 75, 100, 150, 200, 300, 400]
p: [20]
