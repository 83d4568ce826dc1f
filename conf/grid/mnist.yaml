# The paper's Figure 5.
defaults:
  - default
  - _self_

n: [200]
p: [784]
