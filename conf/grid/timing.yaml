# Both n and p double, for logarithmic axes.
defaults:
  - default
  - _self_

n: [50, 100, 200, 400]
p: [25, 50, 100, 200, 400, 800]
