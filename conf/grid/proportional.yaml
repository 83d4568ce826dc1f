# p grows with n.
defaults:
  - default
  - _self_

n: [40, 80, 160]
p_over_n: [0.5, 2]
