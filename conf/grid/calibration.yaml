# The top row of the paper's Figure 4.
defaults:
  - default
  - _self_

n: [200]
p: [20]
